"""An evaluation in words: which treatment is best, who gains most, and who should get another."""

from collections.abc import Sequence

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.description import Importance
from elearn.evaluation.averages import ArmMeans
from elearn.findings import Heterogeneity, RiskGroup
from elearn.numerics.arrays import Floats
from elearn.numerics.sentences import listed
from elearn.results import Conclusion, Estimate, VerdictParts

_NOTABLE_RATIO = 1.5  # a convention: of the gains at the two ends of risk, to be worth a sentence
_LEADING = 0.25  # a convention: of the first modifier's importance, to be named beside it


def conclusion_of(gain: Estimate) -> Conclusion:
    return "gain" if gain.ci_low > 0 else "loss" if gain.ci_high < 0 else "no_clear_gain"


def verdict_on(
    means: ArmMeans, best: int, gain: Estimate, shares: Floats, who_gains: str | None
) -> VerdictParts:
    """`means` are net of costs, and `shares` those that the stored rule gives each arm."""
    sample = means.sample
    others = [int(arm) for arm in np.argsort(-means.means / sample.scale) if arm != best]
    # That the winner is truly best needs no allowance for its being picked (Gutmann and Maymin).
    is_clear = all(_lead(means, best, arm).ci_low > 0 for arm in others)
    return VerdictParts(
        is_best_clear=is_clear,
        best_treatment=_best_treatment(means, best, others, is_clear=is_clear),
        who_gains_most=who_gains,
        personalizing=_personalizing(sample, gain, best, shares),
    )


def who_gains_most(
    means: ArmMeans,
    groups: Sequence[RiskGroup] | None,
    heterogeneity: Heterogeneity,
    importance: Sequence[Importance] | None,
) -> str:
    """By baseline risk where one arm leads throughout, and otherwise by the main modifiers."""
    if groups and (by_risk := _by_risk(means, groups)):
        return by_risk
    if heterogeneity.p_value >= 0.05:
        return "No group of patients was shown to gain more than another."
    main = [each for each in (importance or [])[:3] if each.importance]
    names = [repr(e.covariate) for e in main if e.importance >= _LEADING * main[0].importance]
    return f"Some patients gain more than others{f', chiefly by {listed(names)}' * bool(names)}."


def _lead(means: ArmMeans, best: int, other: int, n_comparisons: int = 1) -> Estimate:
    pair = [best, other] if means.sample.scale > 0 else [other, best]
    estimate, low, high = means.difference(pair, n_comparisons).tolist()
    return Estimate(estimate=estimate, ci_low=low, ci_high=high)


def _amount(sample: Sample, size: Estimate) -> str:
    return sample.traits.declared.amount(size.estimate, (size.ci_low, size.ci_high))


def _best_treatment(means: ArmMeans, best: int, others: list[int], *, is_clear: bool) -> str:
    sample, declared = means.sample, means.sample.traits.declared
    names, runner_up = [repr(each) for each in sample.arms.labels], others[0]
    before_costs = np.clip(
        means.means + declared.sign * sample.costs, *declared.bounds or (-np.inf, np.inf)
    )
    own, next_best = (declared.level(before_costs[arm]) for arm in (best, runner_up))
    figures = (
        f"{declared.subject} is {own} with it and {next_best} with {names[runner_up]}, "
        f"{'so that net of costs it is ' * any(sample.costs)}better by "
        f"{_amount(sample, _lead(means, best, runner_up))}"
    )
    if is_clear:
        return f"{names[best]} is the best treatment on average: {figures}."
    n_pairs = sample.n_arms * (sample.n_arms - 1) // 2
    beaten = [arm for arm in others if _lead(means, best, arm, n_pairs).ci_low > 0]
    if not beaten:
        return f"No treatment is clearly best on average. {names[best]} leads: {figures}."
    close = listed([names[arm] for arm in others if arm not in beaten], "or")
    return (
        f"{names[best]} does best on average. It beats {names[beaten[-1]]} by "
        f"{_amount(sample, _lead(means, best, beaten[-1]))}, but not clearly {close}: {figures}."
    )


def _by_risk(means: ArmMeans, groups: Sequence[RiskGroup]) -> str | None:
    sample, declared = means.sample, means.sample.traits.declared
    *_, worst = order = np.argsort(-means.means / sample.scale).tolist()
    best, ends = order[0], (groups[0], groups[-1])
    if groups[0].arms[0].predicted is None or _lead(means, best, worst).ci_low <= 0:
        return None
    fittest, sickest = (
        declared.sign * ((own.arms[best].predicted or 0.0) - (own.arms[worst].predicted or 0.0))
        for own in ends
    )
    least, most = sorted((fittest, sickest))
    if declared.link is None or least < 0 or most < _NOTABLE_RATIO * least:
        return None
    is_risk = declared.risk_ends is not None
    words = ("highest risk", "lowest risk") if is_risk else ("worst outlook", "best outlook")
    first, second = words if sickest > fittest else words[::-1]
    labels = sample.arms.labels
    return (
        f"Patients with the {first} gain most: the model expects {labels[best]!r} to beat "
        f"{labels[worst]!r} by {declared.amount(most)} in that quarter, and by "
        f"{declared.amount(least)} in the quarter with the {second}."
    )


def _personalizing(sample: Sample, gain: Estimate, arm: int, shares: Floats) -> str:
    size, labels = _amount(sample, gain), sample.arms.labels
    everyone = f"giving everyone {labels[arm]!r}{', net of costs' * any(sample.costs)}"
    if gain.ci_low > 0:
        return f"Personalizing beats {everyone}: the mean outcome is better by {size}."
    if gain.ci_high < 0:
        return f"Personalizing does worse than {everyone}: the estimated gain is {size}."
    reason = f"the estimated gain is {size}"
    if len(given := np.flatnonzero(shares)) == 1:
        other = f"the rule gives everyone {labels[given[0]]!r}, and {reason}"
        reason = "the rule does just that" if given[0] == arm else other
    elif gain.ci_low == gain.ci_high:
        reason = "rules fitted to most of these patients did just that"
    return f"Personalizing shows no clear gain over {everyone}: {reason}."
