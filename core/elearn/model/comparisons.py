"""Every arm against one, and whether one of them leads all the rest."""

import math
from typing import NamedTuple

import numpy as np

from elearn.effects.rule import Spread
from elearn.model.scorer import Scorer, critical_value
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import compiled


class Standings(NamedTuple):
    """A lead is close where its interval includes zero."""

    is_clear: Mask  # (n,)
    close_pairs: Indices  # (n,): `best * K + runner-up` where that lead is close, or else -1
    close_others: Mask | None  # (n, K): the close leads where that one is not; None for none


def contrasts_with(
    scorer: Scorer, effects: Floats, spread: Spread | None, reference: int, level: float
) -> Floats:
    """(n, K, 3): each arm's effect less the reference's, and its interval or NaN."""
    return _differences(scorer, effects, spread, np.full(len(effects), reference), 1.0, level)


def leads_of(
    scorer: Scorer, effects: Floats, spread: Spread | None, best: Indices, level: float
) -> Floats:
    """(n, K, 3): the benefit of `best` over each arm net of costs, and its interval or NaN."""
    leads = _differences(scorer, effects, spread, best, -scorer.sign, level)
    if scorer.choice.has_costs:
        costs = scorer.choice.costs
        leads -= (costs[best, None] - costs)[:, :, None]
    return leads


def standings(
    leads: Floats, best: Indices, second: Indices, allowed: Mask, unproven: Mask
) -> Standings:
    """`unproven` (n, K) marks leads that do not count, whatever their intervals.

    Each lead is tested at the interval's own level. All must pass, so no correction for their
    number is due (the intersection-union test: Berger, Technometrics 1982; 24: 295).
    """
    is_clear, pairs = np.empty(len(best), dtype=bool), np.empty(len(best), dtype=np.int64)
    others = np.zeros(unproven.shape, dtype=bool)
    has_others = _judge(leads, best, second, allowed, unproven, is_clear, pairs, others)
    return Standings(is_clear, pairs, others if has_others else None)


def _differences(
    scorer: Scorer, effects: Floats, spread: Spread | None, base: Indices, sign: float, level: float
) -> Floats:
    found = np.empty((*effects.shape, 3))
    if spread is None:
        found[..., 0] = sign * (effects - np.take_along_axis(effects, base[:, None], 1)) + 0.0
        found[..., 1:] = np.nan
    else:
        quantile = critical_value(level, scorer.degrees_of_freedom)
        _subtract(effects, *spread, base, sign, quantile, scorer.choice.span, found)
    return found


@compiled
def _subtract(
    effects: Floats,
    center: Floats,
    covariance: Floats,
    bases: Indices,
    sign: float,
    quantile: float,
    span: float,
    found: Floats,
) -> None:
    """Intervals stay within the outcome's span, and are widened to include the estimate."""
    for row in range(effects.shape[0]):
        base = bases[row]
        for arm in range(effects.shape[1]):
            found[row, arm, 0] = difference = sign * (effects[row, arm] - effects[row, base]) + 0.0
            middle = sign * (center[row, arm] - center[row, base]) + 0.0
            variance = covariance[row, arm, arm] + covariance[row, base, base]
            reach = quantile * math.sqrt(max(variance - 2 * covariance[row, arm, base], 0.0))
            found[row, arm, 1] = min(max(middle - reach, -span), difference)
            found[row, arm, 2] = max(min(middle + reach, span), difference)


@compiled
def _judge(
    leads: Floats,
    best: Indices,
    second: Indices,
    allowed: Mask,
    unproven: Mask,
    is_clear: Mask,
    pairs: Indices,
    others: Mask,
) -> bool:
    has_others, n_arms = False, leads.shape[1]
    for row in range(len(leads)):
        is_clear[row] = leads[row, second[row], 1] > 0  # an arm that stands alone has no lead
        pairs[row] = -1 if is_clear[row] else best[row] * n_arms + second[row]
        for arm in range(n_arms if is_clear[row] else 0):
            if arm != best[row] and allowed[row % len(allowed), arm]:
                others[row, arm] = is_close = not leads[row, arm, 1] > 0
                has_others |= is_close
                is_clear[row] &= not (is_close or unproven[row, arm])
    return has_others
