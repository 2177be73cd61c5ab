"""A rule's scorer, made from compiled loops that the serving pass can also call."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from elearn.effects.rule import Frame, Spread
from elearn.numerics.arrays import Floats, Indices


class PackedRule(Protocol):
    """A named tuple of arrays, with a `compiled_method` for each method of `EffectRule`.

    Sums run in one order, whatever the number of rows. It may hold workspace, so it serves one
    thread at a time.
    """

    def fill_scores(self, design: Floats, scores: Floats, means: Floats) -> None:
        """Both are (n, K). A rule that models only differences leaves `means` alone."""

    def fill_spread(self, design: Floats, center: Floats, covariance: Floats) -> None: ...

    def add_shares(
        self, design: Floats, first: Indices, second: Indices, parts: Floats
    ) -> None: ...


class PackedScorer(ABC):
    """Makes the arrays that a packed rule fills."""

    def __init__(self, frame: Frame, degrees_of_freedom: int) -> None:
        self.degrees_of_freedom = degrees_of_freedom
        self._n_arms, self._n_shares = frame.n_arms, 1 + frame.n_covariates
        # For each design column, the share that it goes to.
        self._owners = np.array([0, *(each.covariate + 1 for each in frame.terms)], dtype=np.int64)

    @abstractmethod
    def packed(self) -> PackedRule:
        """With workspace of its own."""

    def scores(self, design: Floats) -> Floats:
        scores = np.empty((len(design), self._n_arms))
        self.packed().fill_scores(np.ascontiguousarray(design), scores, np.empty(scores.shape))
        return scores

    def spread(self, design: Floats) -> Spread:
        return self._spread_by(self.packed(), design)

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        parts = np.zeros((len(design), self._n_shares))
        self.packed().add_shares(np.ascontiguousarray(design), first, second, parts)
        return parts

    def _spread_by(self, packed: PackedRule, design: Floats) -> Spread:
        shape = len(design), self._n_arms
        spread = Spread(np.empty(shape), np.empty((*shape, self._n_arms)))
        packed.fill_spread(np.ascontiguousarray(design), *spread)
        return spread
