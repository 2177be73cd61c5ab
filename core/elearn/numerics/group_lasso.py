"""The weighted group lasso on a Gram matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.descent import descend
from elearn.numerics.moments import Moments

PRECISE = 1e-18
ROUGH = 1e-7  # enough to compare penalties, and for nuisance models


@dataclass(frozen=True)
class Groups:
    """Consecutive runs of coefficients, each with a penalty weight; zero leaves it free."""

    sizes: Indices
    weights: Floats

    @classmethod
    def of(cls, sizes: Sequence[int] | Indices, weights: Sequence[float] | Floats) -> Self:
        return cls(np.asarray(sizes, dtype=np.int64), np.asarray(weights, dtype=float))

    @cached_property
    def starts(self) -> Indices:
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def by_size(self) -> list[tuple[int, Indices, Indices]]:
        """Each size, the groups of that size, and their columns (groups, size)."""
        members = {size: np.flatnonzero(self.sizes == size) for size in set(self.sizes.tolist())}
        return [(n, own, self.starts[own, None] + np.arange(n)) for n, own in members.items()]

    def norms(self, coefficients: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(coefficients**2, self.starts[:-1], axis=-1))

    def adapted(self, coefficients: Floats) -> Self:
        """One adaptive step: groups that came out large are penalized less."""
        strength = self.norms(coefficients) / np.sqrt(self.sizes)
        largest = strength[self.weights > 0].max(initial=0.0)
        if largest == 0:
            return self
        return replace(self, weights=self.weights * 1.02 / (strength / largest + 0.02))


class GroupLasso:
    """Minimizes `(mean squared residual + ridge |b|^2) / 2 + strength * sum_g weight_g |b_g|`.

    The mean is weighted. The ridge, like the lasso, spares the free groups.
    """

    def __init__(self, moments: Moments, groups: Groups, ridge: float = 0.0) -> None:
        self.groups = groups
        self.gram = moments.gram / moments.weight
        self.cross = moments.cross / moments.weight
        self.converged = True
        self._scale = moments.square / moments.weight
        if ridge:
            is_penalized = np.repeat(groups.weights > 0, groups.sizes)
            self.gram[np.diag_indices_from(self.gram)] += ridge * is_penalized
        widest = groups.sizes.max()
        self._curvatures = np.zeros((len(groups.sizes), widest))
        self._axes = np.zeros((len(groups.sizes), widest, widest))
        for size, members, columns in groups.by_size:
            blocks = self.gram[columns[:, :, None], columns[:, None, :]]
            values, vectors = np.linalg.eigh(blocks) if size > 1 else (blocks[:, 0], 1.0)
            self._curvatures[members, :size], self._axes[members, :size, :size] = values, vectors
        # Directions that these rows say nothing about stay at zero.
        self._curvatures[self._curvatures < 1e-12 * self._curvatures.max()] = 0.0

    def null_strength(self, weights: Floats) -> float:
        """The smallest strength at which every penalized group is zero, under these weights."""
        penalized = weights > 0
        ratios = self._null_gradient[penalized] / weights[penalized]
        return float(ratios.max(initial=0.0)) * (1 + 1e-9)

    @cached_property
    def _null_gradient(self) -> Floats:
        """The gradient's norm in each group, when only the free ones are fitted."""
        null = self.path(np.where(self.groups.weights > 0, np.inf, 0.0)[None])[0]
        return self.groups.norms(self.cross - self.gram @ null)

    def path(
        self,
        thresholds: Floats,
        start: Floats | None = None,
        tolerance: float = ROUGH,
        cross: Floats | None = None,
    ) -> Floats:
        """Solutions (m, d) for each row of `thresholds` (m, groups): strength times weights.

        `cross` puts another linear term under the same curvature.
        """
        path, self.converged = descend(
            self.gram,
            self.cross if cross is None else cross,
            self.groups.starts,
            self._curvatures,
            self._axes,
            thresholds,
            np.zeros(len(self.cross)) if start is None else start,
            tolerance * self._scale,
            300 if tolerance >= ROUGH else 100_000,
        )
        return path

    def solve(self, strength: float) -> Floats:
        """The precise solution at one strength."""
        thresholds = strength * self.groups.weights[None]
        return np.asarray(self.path(thresholds, tolerance=PRECISE)[0])
