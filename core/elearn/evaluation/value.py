"""A rule's value against the best single arm and against observed care, all net of costs."""

from typing import Literal

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.evaluation.means import Mean, as_gain, as_level
from elearn.evaluation.scores import Scores, chosen, compact
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.figures import with_interval
from elearn.results import ArmValue, BenefitQuantile, Estimate, Evaluation, Notice

_QUANTILES = 5
_PATIENTS_PER_QUANTILE = 20


def value_of_rule(
    scores: Scores,
    ranking: Floats,
    served: Indices,
    *,
    gives_effects: bool,
    recommended: Indices | None = None,
) -> Evaluation:
    """Score the arms that the merit in `ranking` (n, K) puts first, or those `recommended`.

    `served` is each row's arm under the stored rule, which the held-out rules only resemble.
    """
    sample, net = scores.sample, scores.net
    recommended = compact(best_arms(ranking)) if recommended is None else recommended
    # Each fold's rule saw the other folds' noise, which ties their scores together as much as the
    # rules disagree. The stored rule is then as far from them again.
    drift = 2 * Mean.of(sample, chosen(net, recommended) - chosen(net, served)).variance
    doubt = drift + scores.allowance(recommended)
    best_fixed, fixed_arm, gain = _against_one_arm(scores, ranking, recommended, drift)
    shares = sample.shares(served)
    conclusion, verdict = _verdict(sample, gain, fixed_arm, shares)
    quantiles = _by_quantile(scores, ranking, recommended) if gives_effects else []
    under_rule, observed = chosen(net, recommended), sample.outcome - scores.costs[sample.arm]
    before_costs = None
    if sample.costs.any():
        outcome = Mean.of(sample, under_rule + scores.costs[recommended])
        before_costs = as_level(sample, outcome.skewed_ends(doubt), net=False)
    return Evaluation(
        n_rows=sample.n_rows,
        conclusion=conclusion,
        verdict=verdict,
        value=as_level(sample, Mean.of(sample, under_rule).skewed_ends(doubt)),
        value_before_costs=before_costs,
        ipw_value=_weighted_value(scores, observed, recommended),
        best_fixed=best_fixed,
        best_fixed_treatment=sample.arms.labels[fixed_arm],
        observed=as_level(sample, Mean.of(sample, observed).ends()),
        gain_over_best_fixed=gain,
        gain_over_observed=as_gain(sample, Mean.of(sample, under_rule - observed).ends(doubt)),
        arms=[
            ArmValue(
                treatment=name,
                share_recommended=share,
                value=as_level(sample, Mean.of(sample, own).ends() - cost),
            )
            for name, share, own, cost in zip(
                sample.arms.labels, shares, scores.plain.T, scores.costs, strict=True
            )
        ],
        benefit_by_quantile=quantiles,
    )


def gain_between(scores: Scores, arms: Indices, others: Indices, drift: float = 0.0) -> Estimate:
    """How much better patients do on `arms` than on `others`.

    `drift` lengthens the upper end alone. It is for a rival that was picked for doing well, which
    already pulls the lower end down.
    """
    mean = Mean.of(scores.sample, chosen(scores.net, arms) - chosen(scores.net, others))
    allowance = scores.allowance(arms, others)
    ends = mean.ends(allowance)
    if mean.variance:
        ends[2] = mean.ends(allowance + drift)[2]
    return as_gain(scores.sample, ends)


def value_warnings(evaluation: Evaluation) -> list[Notice]:
    if evaluation.ipw_value:
        return []
    message = (
        "Fewer than two patients received the arm that the rule advises for them. So there is no "
        "inverse-probability estimate, and the rule's value rests on the outcome model alone."
    )
    return [Notice(code=Code.RULE_NOT_FOLLOWED, message=message)]


def _weighted_value(scores: Scores, observed: Floats, recommended: Indices) -> Estimate | None:
    sample = scores.sample
    followed = (recommended == sample.arm) / sample.received(scores.nuisances.propensity.clipped)
    if np.count_nonzero(sample.by_patient(followed)) < 2:
        return None
    return as_level(sample, Mean.of(sample, observed, followed).ends())


def _against_one_arm(
    scores: Scores, ranking: Floats, recommended: Indices, drift: float
) -> tuple[Estimate, int, Estimate]:
    """The best single arm's value and number, and the rule's gain over it.

    Each fold's arm is chosen in two ways, neither using its outcomes, and the stronger is kept.
    By noisy scores alone it is often a poor arm, which a rule beats without personalizing at all.
    """
    sample, folds = scores.sample, scores.sample.folds
    slices = [folds.rows(fold) for fold in range(len(folds))]
    by_fold, by_rule = (
        np.array([sample.weight[rows] @ table[rows] for rows in slices]) / sample.n_rows
        for table in (scores.net, ranking)
    )
    by_other_folds = by_fold.sum(axis=0) - by_fold
    merit = max(by_other_folds, by_rule, key=lambda each: chosen(by_fold, best_arms(each)).sum())
    fixed = compact(best_arms(merit)).repeat(np.diff(folds.bounds))
    ends = Mean.of(sample, chosen(scores.net, fixed)).skewed_ends(scores.allowance(fixed))
    arm = int(best_arms(merit.sum(axis=0)[None])[0])
    return as_level(sample, ends), arm, gain_between(scores, recommended, fixed, drift)


def _by_quantile(scores: Scores, ranking: Floats, recommended: Indices) -> list[BenefitQuantile]:
    """Ranked within each fold: across folds, a rule that saw more benefit left less behind."""
    sample = scores.sample
    predicted = ranking.max(axis=1) - ranking.mean(axis=1)
    observed = chosen(scores.net, recommended) - scores.net.mean(axis=1)
    count = int(np.clip(sample.n_patients // _PATIENTS_PER_QUANTILE, 1, _QUANTILES))
    folds = [predicted[sample.folds.rows(fold)] for fold in range(len(sample.folds))]
    if not any(map(np.ptp, folds)):
        count = 1
    # Rows are in random order, which is what breaks ties.
    quantile = np.concatenate(
        [(own.argsort(kind="stable").argsort() * count // len(own)).astype("i1") for own in folds]
    )
    groups = (quantile == index for index in np.unique(quantile))
    return [
        BenefitQuantile(
            n_rows=int(members.sum()),
            predicted=abs(sample.scale) * float(sample.mean(predicted, members)),
            observed=as_gain(sample, Mean.of(sample, observed, members).ends()),
        )
        for members in groups
    ]


def _verdict(
    sample: Sample, gain: Estimate, arm: int, shares: Floats
) -> tuple[Literal["gain", "no_clear_gain", "loss"], str]:
    size = with_interval(gain.estimate, gain.ci_low, gain.ci_high)
    everyone = f"giving everyone {sample.arms.labels[arm]!r}{', net of costs' * any(sample.costs)}"
    if gain.ci_low > 0:
        return "gain", f"Personalizing beats {everyone}: the mean outcome is better by {size}."
    if gain.ci_high < 0:
        return "loss", f"Personalizing does worse than {everyone}: the estimated gain is {size}."
    if np.flatnonzero(shares).tolist() == [arm]:
        return "no_clear_gain", f"There is no clear gain over {everyone}: the rule does just that."
    if gain.ci_low == gain.ci_high:
        reason = "rules fitted to most of these patients did just that"
        return "no_clear_gain", f"There is no clear gain over {everyone}: {reason}."
    return "no_clear_gain", f"There is no clear gain over {everyone}: the estimated gain is {size}."
