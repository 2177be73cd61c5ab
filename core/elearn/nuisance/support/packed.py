"""A model's gaps in arrays, for compiled loops."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from elearn.nuisance.support.records import Gap
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import compiled


class PackedGaps(NamedTuple):
    """Unlike `Gap.holds`, these take in the patients who are near an edge."""

    spans: Indices  # (gaps, 3): its arm, its first bound, and the one past its last
    weights: Floats  # (bounds, design columns)
    edges: Floats  # (bounds, 3): the edge with its margin, is above, is along the propensity

    @classmethod
    def of(cls, gaps: Sequence[Gap], width: int) -> Self:
        bounds = [bound for gap in gaps for bound in gap.bounds]
        weights, edges = np.zeros((len(bounds), width)), np.zeros((len(bounds), 3))
        for at, each in enumerate(bounds):
            if isinstance(each.along, list):
                weights[at] = each.along
            elif isinstance(each.along, int):
                weights[at, each.along] = 1.0
            edge = each.edge - each.margin if each.is_above else each.edge + each.margin
            edges[at] = edge, each.is_above, each.along == "propensity"
        ends = np.cumsum([0, *(len(gap.bounds) for gap in gaps)])
        spans = [(gap.arm, *ends[at : at + 2]) for at, gap in enumerate(gaps)]
        return cls(np.array(spans, dtype=np.int64).reshape(-1, 3), weights, edges)

    def never_given(self, design: Floats, propensities: Floats) -> Mask:
        """(n, K): whether each patient is of a kind from whom each arm was withheld."""
        _fill_never_given(self, design, propensities, never := np.empty(propensities.shape, bool))
        return never


@compiled
def is_never_given(gaps: PackedGaps, arm: int, design: Floats, propensities: Floats) -> bool:
    """From one patient's design columns and propensities."""
    spans, weights, edges = gaps
    for gap in range(len(spans)):
        if spans[gap, 0] != arm:
            continue
        is_inside = True
        for at in range(spans[gap, 1], spans[gap, 2]):
            value = propensities[arm] if edges[at, 2] else weighted_sum(weights[at], design)
            is_inside &= value > edges[at, 0] if edges[at, 1] else value <= edges[at, 0]
        if is_inside:
            return True
    return False


@compiled
def weighted_sum(weights: Floats, values: Floats) -> float:
    total = 0.0
    for at in range(len(weights)):
        total += values[at] * weights[at]
    return total


@compiled
def _fill_never_given(gaps: PackedGaps, design: Floats, propensities: Floats, never: Mask) -> None:
    for row in range(never.shape[0]):
        for arm in range(never.shape[1]):
            never[row, arm] = is_never_given(gaps, arm, design[row], propensities[row])
