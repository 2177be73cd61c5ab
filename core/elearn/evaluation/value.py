"""A rule's value against the best single arm and against observed care."""

from typing import Literal

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.evaluation.scores import chosen, doubly_robust_scores, mean_gain, mean_level
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices
from elearn.results import ArmValue, BenefitQuantile, Estimate, Evaluation, Notice

_QUANTILES = 5
_PATIENTS_PER_QUANTILE = 20


def value_of_rule(
    sample: Sample,
    nuisances: Nuisances,
    ranking: Floats,
    served: Indices,
    *,
    gives_effects: bool,
    recommended: Indices | None = None,
) -> Evaluation:
    """Score the arms that the merit in `ranking` (n, K) puts first, or those `recommended`.

    `served` is each row's arm under the stored rule, which the held-out rules only resemble.
    """
    scores = doubly_robust_scores(sample, nuisances)
    recommended = best_arms(ranking) if recommended is None else recommended
    under_rule = chosen(scores, recommended)
    under_fixed, fixed_arm = _best_single_arm(sample, scores, ranking)
    gain = mean_gain(sample, under_rule - under_fixed)
    followed = (recommended == sample.arm) / sample.received(nuisances.propensity.clipped)
    n_followers = np.count_nonzero(sample.by_patient(followed))
    shares = sample.shares(served)
    labels = sample.arms.labels
    conclusion, verdict = _verdict(gain, labels[fixed_arm])
    return Evaluation(
        n_rows=sample.n_rows,
        conclusion=conclusion,
        verdict=verdict,
        value=mean_level(sample, under_rule),
        ipw_value=mean_level(sample, sample.outcome, followed) if n_followers > 1 else None,
        best_fixed=mean_level(sample, under_fixed),
        best_fixed_treatment=labels[fixed_arm],
        observed=mean_level(sample, sample.outcome),
        gain_over_best_fixed=gain,
        gain_over_observed=mean_gain(sample, under_rule - sample.outcome),
        arms=[
            ArmValue(
                treatment=labels[arm],
                share_recommended=shares[arm],
                value=mean_level(sample, scores[:, arm]),
            )
            for arm in range(sample.n_arms)
        ],
        benefit_by_quantile=(
            _by_quantile(sample, ranking.max(axis=1), under_rule - scores.mean(axis=1))
            if gives_effects
            else []
        ),
    )


def value_warnings(evaluation: Evaluation) -> list[Notice]:
    if evaluation.ipw_value:
        return []
    message = (
        "Fewer than two patients received the arm that the rule advises for them. So there is no "
        "inverse-probability estimate, and the rule's value rests on the outcome model alone."
    )
    return [Notice(code=Code.RULE_NOT_FOLLOWED, message=message)]


def _best_single_arm(sample: Sample, scores: Floats, ranking: Floats) -> tuple[Floats, int]:
    """Each row's score under one arm for its fold, and the arm that this stands for.

    The arm is chosen in two ways, neither using the fold's outcomes, and the stronger is kept.
    By noisy scores alone it is often a poor arm, which a rule beats without personalizing at all.
    """
    starts, sizes = sample.folds.bounds[:-1], np.diff(sample.folds.bounds)
    weight = sample.weight[:, None]
    by_fold = np.add.reduceat(weight * scores, starts)
    by_other_folds = (by_fold.sum(axis=0) - by_fold) / sample.n_rows
    by_rule = np.add.reduceat(weight * ranking, starts) / sample.n_rows
    rivals = [
        (chosen(scores, best_arms(merit).repeat(sizes)), int(best_arms(merit.sum(axis=0)[None])[0]))
        for merit in (by_other_folds, by_rule)
    ]
    return max(rivals, key=lambda rival: float(sample.mean(rival[0])))


def _by_quantile(sample: Sample, predicted: Floats, observed: Floats) -> list[BenefitQuantile]:
    """Ranked within each fold: across folds, a rule that saw more benefit left less behind."""
    count = int(np.clip(sample.n_patients // _PATIENTS_PER_QUANTILE, 1, _QUANTILES))
    folds = [predicted[sample.folds.rows(fold)] for fold in range(len(sample.folds))]
    if not any(map(np.ptp, folds)):
        count = 1
    # Rows are in random order, which is what breaks ties.
    quantile = np.concatenate(
        [own.argsort(kind="stable").argsort() * count // len(own) for own in folds]
    )
    groups = (quantile == index for index in np.unique(quantile))
    return [
        BenefitQuantile(
            n_rows=int(members.sum()),
            predicted=abs(sample.scale) * float(sample.mean(predicted, members)),
            observed=mean_gain(sample, observed, members.astype(float)),
        )
        for members in groups
    ]


def _verdict(gain: Estimate, arm: str) -> tuple[Literal["gain", "no_clear_gain", "loss"], str]:
    size = f"{_plain(gain.estimate)} (95% interval {_plain(gain.ci_low)} to {_plain(gain.ci_high)})"
    everyone = f"giving everyone {arm!r}"
    if gain.ci_low > 0:
        return "gain", f"Personalizing beats {everyone}: the mean outcome is better by {size}."
    if gain.ci_high < 0:
        return "loss", f"Personalizing does worse than {everyone}: the estimated gain is {size}."
    if gain.ci_low == gain.ci_high:
        return "no_clear_gain", f"There is no clear gain over {everyone}: the rule does just that."
    return "no_clear_gain", f"There is no clear gain over {everyone}: the estimated gain is {size}."


def _plain(number: float) -> str:
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")
