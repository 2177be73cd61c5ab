"""The choice among arms. Evaluation and serving both make it here, so they cannot disagree."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import compiled

_TIE = 1e-11  # standard deviations of the outcome; a smaller lead is rounding noise


@dataclass(frozen=True)
class Choice:
    """Turns a rule's scores, in the outcome's units and sign, into each arm's merit."""

    scale: float  # the outcome's standard deviation, negative where lower is better
    costs: Floats  # (K,) in the outcome's units
    span: float = math.inf  # the largest difference between two arms that the outcome allows

    @classmethod
    def of(
        cls, scale: float, costs: Floats, bounds: tuple[float, float] | None, *, gives_effects: bool
    ) -> Self:
        """Scores that are not effects have no units; such a rule met the costs in training."""
        if not gives_effects:
            return cls(scale, np.zeros_like(costs))
        return cls(scale, costs, (bounds and bounds[1] - bounds[0]) or math.inf)

    @classmethod
    def for_sample(cls, sample: Sample, *, gives_effects: bool = True) -> Self:
        return cls.of(sample.scale, sample.costs, sample.traits.bounds, gives_effects=gives_effects)

    @cached_property
    def has_costs(self) -> bool:
        return bool(self.costs.any())

    def shrinkage(self, scores: Floats) -> Floats:
        """(n, 1): what brings each row within the span. Unlike clipping, it keeps arms apart."""
        return np.asarray(self.span / np.maximum(np.ptp(scores, axis=1, keepdims=True), self.span))

    def bounded(self, scores: Floats) -> Floats:
        """Effects that the outcome allows."""
        return scores if self.span == math.inf else scores * self.shrinkage(scores)

    def merit(self, effects: Floats) -> Floats:
        """(n, K) from bounded effects: net of costs, in standard units, larger being better."""
        merit = effects / self.scale
        return merit - self.costs / abs(self.scale) if self.has_costs else merit


def best_arms(merit: Floats) -> Indices:
    """Each row's best arm."""
    return best_two(merit, np.ones((1, merit.shape[1]), dtype=bool))[0]


def best_two(merit: Floats, allowed: Mask) -> tuple[Indices, Indices]:
    """The best allowed arm and the next, or the same again where it stands alone.

    `allowed` has a row for each patient, or one for all. A tie goes to the first label.
    """
    places = np.empty((2, len(merit)), dtype=np.int64)
    place_best_two(np.ascontiguousarray(merit), allowed, places)
    return places[0], places[1]


@compiled
def place_best_two(merit: Floats, allowed: Mask, places: Indices) -> None:
    for row in range(merit.shape[0]):
        own, taken = row % allowed.shape[0], -1
        for place in range(2):
            leader = -1
            for arm in range(merit.shape[1]):
                is_open = allowed[own, arm] and arm != taken
                if is_open and (leader < 0 or merit[row, arm] > merit[row, leader] + _TIE):
                    leader = arm
            places[place, row] = taken = taken if leader < 0 else leader
