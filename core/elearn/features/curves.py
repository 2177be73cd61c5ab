"""Smooth functions of one standardized covariate: cubics and natural cubic splines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.features.schema import Curve
from elearn.numerics.arrays import Floats
from elearn.numerics.compiled import compiled

MAX_ROWS = 20_000  # plenty to place knots and to orthogonalize
_RISE = 0.05  # the share of rows on each side of a cut over which a step rises
_LEAST_RISE = 0.05  # in standard deviations; a steeper step would lose digits far from it


@dataclass(frozen=True)
class CurveBasis:
    """Curves that share knots. `weights` is (4 + knots, curves): polynomial rows, then knots."""

    knots: Floats
    weights: Floats

    @classmethod
    def of(cls, curve: Curve) -> Self:
        weights = np.array([*curve.polynomial, *curve.weights])
        return cls(np.array(curve.knots, dtype=float), weights[:, None].copy())

    @property
    def size(self) -> int:
        return int(self.weights.shape[1])

    def __call__(self, values: Floats) -> Floats:
        """(n,) to (n, curves)."""
        return _truncated_powers(values, self.knots) @ self.weights

    def curve(self, coefficients: Floats) -> Curve:
        """One linear combination of the curves."""
        weights = (self.weights @ coefficients).tolist()
        return Curve(polynomial=tuple(weights[:4]), knots=self.knots.tolist(), weights=weights[4:])

    def only(self, index: int) -> Curve:
        """One of the curves, without the knots that it does not use."""
        is_used = self.weights[4:, index] != 0
        own = self.weights[np.append([True] * 4, is_used), index, None]
        return CurveBasis(self.knots[is_used], own).curve(np.ones(1))


def _truncated_powers(values: Floats, knots: Floats) -> Floats:
    """(n, 4 + knots): the powers up to the cube, then the cube of the way past each knot."""
    _fill_powers(np.array(values), knots, powers := np.empty((len(values), 4 + len(knots))))
    return powers


@compiled
def _fill_powers(values: Floats, knots: Floats, powers: Floats) -> None:
    for row in range(len(values)):
        power = 1.0
        for degree in range(4):
            powers[row, degree] = power
            power *= values[row]
        for index in range(len(knots)):
            past = max(values[row] - knots[index], 0.0)
            powers[row, 4 + index] = past * past * past


def cubic_basis(values: Floats) -> CurveBasis:
    """The square and the cube, made orthonormal to each other and to a straight line."""
    return _orthonormal(CurveBasis(np.empty(0), np.eye(4)[:, 2:]), values[:MAX_ROWS])


def spline_basis(values: Floats, quantiles: Sequence[float], smoothing: float = 0.0) -> CurveBasis:
    """The curved part of a natural cubic spline, smoothest curve first.

    Each curve is shrunk by its relative roughness to the power `smoothing`, so that a penalty on
    the coefficients' norm prefers smooth fits. Beyond the outer knots the curves are straight.
    """
    values = values[:MAX_ROWS]
    knots = np.quantile(values, quantiles, method="nearest")
    knots = knots[np.diff(knots, prepend=-np.inf) > 0.02]
    if len(knots) < 3:
        return CurveBasis(knots, np.empty((4 + len(knots), 0)))
    # A spline is natural when its knots' weights have no constant or linear moment.
    natural = np.linalg.svd(np.vander(knots, 2).T)[2][2:].T
    basis = _orthonormal(
        CurveBasis(knots, np.vstack([np.zeros((4, len(knots) - 2)), natural])), values
    )
    if not basis.size:
        return basis
    grid = np.interp(np.linspace(0, len(knots) - 1, 64), np.arange(len(knots)), knots)
    bending = np.maximum(grid[:, None] - knots, 0) @ basis.weights[4:]
    roughness, rotation = np.linalg.eigh(bending.T @ (bending * np.gradient(grid)[:, None]))
    roughness = np.maximum(roughness, 1e-12 * roughness[-1])
    weights = basis.weights @ rotation * (roughness[0] / roughness) ** smoothing
    return CurveBasis(knots, weights * np.where(weights[4] < 0, -1.0, 1.0))


def step_basis(values: Floats, quantiles: Floats) -> CurveBasis:
    """A smooth step just above each of these quantiles, with a mean of 0 and a variance of 1."""
    values = values[:MAX_ROWS]
    ordered = np.append(np.sort(values), np.inf)
    below, at, above = (
        ordered[(len(values) * (quantiles + shift)).astype(int).clip(0, len(values) - 1)]
        for shift in (-_RISE, 0.0, _RISE)
    )
    following = ordered[np.searchsorted(ordered, at, side="right")]
    cuts, firsts = np.unique((at + following)[np.isfinite(following)] / 2, return_index=True)
    spacing = np.maximum(above - below, _LEAST_RISE)[firsts] / 3
    # A cube's third difference is constant, so four truncated cubes level off.
    knots = cuts[:, None] + np.outer(spacing, np.arange(4) - 1.5)
    weights = np.vstack([np.zeros((4, len(cuts))), np.kron(np.eye(len(cuts)), [1, -3, 3, -1]).T])
    columns = CurveBasis(knots.ravel(), weights)(values)
    weights[0] = -columns.mean(axis=0)
    return CurveBasis(knots.ravel(), weights / columns.std(axis=0))


def _orthonormal(basis: CurveBasis, values: Floats) -> CurveBasis:
    """Gram-Schmidt over the rows, after a constant and a line; redundant curves are dropped."""
    powers = _truncated_powers(values, basis.knots)
    weights = np.hstack([np.eye(len(basis.weights), 2), basis.weights])
    weights = weights[:, : len(np.unique(values))]
    columns = powers @ weights
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    is_new = np.abs(triangle.diagonal()) > 1e-7 * np.linalg.norm(columns, axis=0)
    size = int(np.cumprod(is_new).sum())
    triangle = triangle[:size, :size] * np.sign(triangle.diagonal()[:size, None])
    weights = weights[:, :size] @ np.linalg.inv(triangle) * np.sqrt(len(values))
    return CurveBasis(basis.knots, weights[:, 2:])
