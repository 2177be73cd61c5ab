"""A rule's value against every single arm and against observed care, all net of costs."""

from typing import NamedTuple, Self

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.effects.fit import RuleFit
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.means import Mean, as_gain, as_level
from elearn.evaluation.ranks import quantile_groups
from elearn.evaluation.scores import Policy, Scores, chosen, compact
from elearn.evaluation.verdict import conclusion_of, verdict_on
from elearn.numerics.arrays import Floats, Indices
from elearn.results import ArmValue, BenefitQuantile, Estimate, Evaluation, Notice

_QUANTILES = 5
_PATIENTS_PER_QUANTILE = 20


class Merits(NamedTuple):
    """Each (n, K): what the rules that never saw a row choose by, and what the stored one does."""

    held_out: Floats
    served: Floats

    @classmethod
    def of(cls, sample: Sample, fit: RuleFit) -> Self:
        return cls(fit.held_out_merit(sample), fit.served_merit(sample))


def scored_arms(ranking: Floats, served: Indices) -> Indices:
    """The held-out rules' arms, by their merit (n, K), unless the stored rule has but one arm.

    Such a rule is that arm, and has its value.
    """
    return compact(best_arms(ranking)) if np.ptp(served) else served


def value_of_rule(
    scores: Scores,
    ranking: Floats,
    scored: Indices,
    served: Indices,
    *,
    gives_effects: bool,
    who_gains: str | None = None,
) -> Evaluation:
    """The value of the `scored` arms, which came from rules that never saw these rows.

    `served` is each row's arm under the stored rule, which those rules only resemble. `ranking`
    (n, K) is the merit that they chose by.
    """
    sample, net = scores.sample, scores.net
    drift = rule_drift(scores, scored, served)
    doubt, shares = drift + scores.allowance(scored), sample.shares(served)
    means = ArmMeans.of(scores, net=True)
    best = int(best_arms(means.means[None] / sample.scale)[0])
    arms = [
        ArmValue(treatment=name, share_recommended=shares[arm], value=_value(scores, arm))
        for arm, name in enumerate(sample.arms.labels)
    ]
    gain = _gain_over_every_arm(scores, scored, best, drift)
    verdict = verdict_on(means, best, gain, shares, who_gains)
    under_rule, observed = chosen(net, scored), sample.outcome - scores.costs[sample.arm]
    before_costs = None
    if sample.costs.any():
        outcome = Mean.of(sample, under_rule + scores.costs[scored])
        before_costs = as_level(sample, outcome.skewed_ends(doubt), net=False)
    textbook = Mean.of(sample, chosen(scores.plain, scored) - scores.costs[scored])
    return Evaluation(
        n_rows=sample.n_rows,
        conclusion=conclusion_of(gain),
        verdict=str(verdict),
        verdict_parts=verdict,
        value=_value(scores, scored, drift),
        value_before_costs=before_costs,
        aipw_value=as_level(sample, textbook.ends()),
        n_damped=scores.n_damped,
        ipw_value=_weighted_value(scores, observed, scored),
        best_fixed=arms[best].value,
        best_fixed_treatment=arms[best].treatment,
        observed=as_level(sample, Mean.of(sample, observed).ends()),
        gain_over_best_fixed=gain,
        gain_over_observed=as_gain(sample, Mean.of(sample, under_rule - observed).ends(doubt)),
        arms=arms,
        benefit_by_quantile=_by_quantile(scores, ranking) if gives_effects else [],
    )


def rule_drift(scores: Scores, scored: Indices, served: Indices) -> float:
    """The variance that a value gains because the folds' rules are not the stored one.

    Each fold's rule saw the other folds' noise, which ties their scores together as much as the
    rules disagree. The stored rule is then as far from them again.
    """
    net = scores.net
    return 2 * Mean.of(scores.sample, chosen(net, scored) - chosen(net, served)).variance


def gain_between(scores: Scores, arms: Policy, others: Policy) -> Estimate:
    """How much better patients do on `arms` than on `others`."""
    mean, allowance = _difference(scores, arms, others)
    return as_gain(scores.sample, mean.ends(allowance))


def value_warnings(evaluation: Evaluation) -> list[Notice]:
    if evaluation.ipw_value:
        return []
    message = (
        "Fewer than two patients received the arm that the rule advises for them. So there is no "
        "inverse-probability estimate, and the rule's value rests on the outcome model alone."
    )
    return [Notice(code=Code.RULE_NOT_FOLLOWED, message=message)]


def _value(scores: Scores, arms: Policy, drift: float = 0.0) -> Estimate:
    mean = Mean.of(scores.sample, chosen(scores.net, arms))
    return as_level(scores.sample, mean.skewed_ends(drift + scores.allowance(arms)))


def _difference(scores: Scores, arms: Policy, others: Policy) -> tuple[Mean, float]:
    differences = chosen(scores.net, arms) - chosen(scores.net, others)
    return Mean.of(scores.sample, differences), scores.allowance(arms, others)


def _gain_over_every_arm(scores: Scores, scored: Indices, best: int, drift: float) -> Estimate:
    """The gain over the arm that did best, with an interval for that over the truly best one.

    The lower end is the least over the arms: an intersection-union test (Berger, 1982). The upper
    end allows for the arm's being picked for doing well, by Bonferroni, and for the `drift`.
    """
    n_arms = scores.sample.n_arms
    gains = [_difference(scores, scored, arm) for arm in range(n_arms)]
    mean, allowance = gains[best]
    if not mean.variance:  # the rule is that arm
        return as_gain(scores.sample, mean.ends())
    low = min(each.ends(doubt)[1] for each, doubt in gains)
    high = mean.ends(allowance + drift, n_comparisons=n_arms - 1)[2]
    return as_gain(scores.sample, np.array([mean.estimate, low, high]))


def _weighted_value(scores: Scores, observed: Floats, scored: Indices) -> Estimate | None:
    sample = scores.sample
    followed = (scored == sample.arm) / sample.received(scores.nuisances.propensity.clipped)
    if np.count_nonzero(sample.by_patient(followed)) < 2:
        return None
    return as_level(sample, Mean.of(sample, observed, followed).ends())


def _by_quantile(scores: Scores, ranking: Floats) -> list[BenefitQuantile]:
    sample = scores.sample
    predicted = ranking.max(axis=1) - ranking.mean(axis=1)
    observed = chosen(scores.net, best_arms(ranking)) - scores.net.mean(axis=1)
    count = int(np.clip(sample.n_patients // _PATIENTS_PER_QUANTILE, 1, _QUANTILES))
    return [
        BenefitQuantile(
            n_rows=len(rows),
            predicted=abs(sample.scale) * float(sample.mean(predicted, rows)),
            observed=as_gain(sample, Mean.of(sample, observed, rows=rows).ends()),
        )
        for rows in quantile_groups(sample, predicted, count)
    ]
