"""Every arm against one."""

import math

import numpy as np

from elearn.effects.rule import Spread
from elearn.model.scorer import Scorer, critical_value
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled


def contrasts_with(
    scorer: Scorer, effects: Floats, spread: Spread | None, reference: int, level: float
) -> Floats:
    """(n, K, 3): each arm's effect less the reference's, and its interval or NaN."""
    base, no_costs = np.full(len(effects), reference), np.zeros(scorer.n_arms)
    return _differences(scorer, effects, spread, base, 1.0, no_costs, level)


def leads_of(
    scorer: Scorer, effects: Floats, spread: Spread | None, best: Indices, level: float
) -> Floats:
    """(n, K, 3): the benefit of `best` over each arm net of costs, and its interval or NaN."""
    return _differences(scorer, effects, spread, best, -scorer.sign, scorer.choice.costs, level)


def _differences(
    scorer: Scorer,
    effects: Floats,
    spread: Spread | None,
    base: Indices,
    sign: float,
    costs: Floats,
    level: float,
) -> Floats:
    shape = effects.shape
    spread = spread or Spread(np.full(shape, np.nan), np.full((*shape, shape[1]), np.nan))
    quantile, found = critical_value(level, scorer.degrees_of_freedom or 1), np.empty((*shape, 3))
    subtract(effects, *spread, base, sign, costs, quantile, scorer.choice.span, found)
    return found


@compiled
def subtract(
    effects: Floats,
    center: Floats,
    covariance: Floats,
    bases: Indices,
    sign: float,
    costs: Floats,
    quantile: float,
    span: float,
    found: Floats,
) -> None:
    """Intervals stay within the outcome's span, and are widened to include the estimate.

    They are NaN where `center` is. The base arm's extra cost is taken off all three figures.
    """
    for row in range(effects.shape[0]):
        base = bases[row]
        for arm in range(effects.shape[1]):
            difference = sign * (effects[row, arm] - effects[row, base]) + 0.0
            middle = sign * (center[row, arm] - center[row, base]) + 0.0
            low = high = math.nan
            if not math.isnan(middle):
                variance = covariance[row, arm, arm] + covariance[row, base, base]
                reach = quantile * math.sqrt(max(variance - 2 * covariance[row, arm, base], 0.0))
                low = min(max(middle - reach, -span), difference)
                high = max(min(middle + reach, span), difference)
            cost = costs[base] - costs[arm]
            found[row, arm, 0] = difference - cost
            found[row, arm, 1], found[row, arm, 2] = low - cost, high - cost
