"""Weighted linear classification under the hinge and smoothed ramp losses, with a ridge.

Both are built from the rounded hinge: zero for a margin above 1, quadratic for `width` below that,
then linear. It is piecewise quadratic, so Newton steps with an exact line search end quickly.
"""

from dataclasses import dataclass

import numpy as np

from elearn.numerics.arrays import Floats
from elearn.numerics.compiled import compiled, compiled_allocating

_MAX_STEPS = 200
_MAX_ROUNDS = 100
_DAMPING = 1e-9  # the intercept has no ridge, and no curvature when no margin is in the bend


@dataclass(frozen=True)
class Classification:
    """Minimizes `sum for_ loss(f) + against loss(-f) + ridge |slopes|^2 / 2` with `f = terms @ b`.

    `terms` (n, d) starts with a column of ones. The costs (n,) sum to one.
    """

    terms: Floats
    cost_for: Floats
    cost_against: Floats

    def hinge(
        self, ridge: float, start: Floats, width: float, tilt: Floats | None = None
    ) -> Floats:
        """The loss is within `width / 2` of the hinge. `tilt @ b` is added to the objective."""
        terms, costs = self.terms, (self.cost_for, self.cost_against)
        ridges = np.full(len(start), ridge)
        ridges[0] = 0.0
        current, scores = start.copy(), terms @ start
        slope, bend = np.empty(len(terms)), np.empty(len(terms))
        for _ in range(_MAX_STEPS):
            _derivatives(scores, *costs, width, slope, bend)
            penalty_gradient = ridges * current if tilt is None else ridges * current + tilt
            gradient = slope @ terms + penalty_gradient
            bent = np.flatnonzero(bend)
            rooted = terms[bent] * np.sqrt(bend[bent, None])
            step = -np.linalg.solve(rooted.T @ rooted + np.diag(ridges + _DAMPING), gradient)
            if -gradient @ step < 1e-13:
                break
            shift = terms @ step
            length = _line_search(
                scores, shift, *costs, width, penalty_gradient @ step, ridges @ step**2
            )
            current += length * step
            scores += length * shift
        return current

    def ramp(self, ridge: float, start: Floats, tolerance: float) -> Floats:
        """A local minimum of half the smoothed ramp loss, by differences of convex functions.

        That loss is the rounded hinge of width 1 at the margin, less the same at the margin plus 1.
        """
        current = start
        for _ in range(_MAX_ROUNDS):
            scores = self.terms @ current
            relief = self.cost_for * np.clip(-scores, 0, 1)
            relief -= self.cost_against * np.clip(scores, 0, 1)
            previous, current = current, self.hinge(ridge, current, 1.0, relief @ self.terms)
            if np.abs(current - previous).max() <= tolerance * np.abs(current).max():
                break
        return current


@compiled
def _derivatives(
    scores: Floats,
    cost_for: Floats,
    cost_against: Floats,
    width: float,
    slope: Floats,
    bend: Floats,
) -> None:
    """Fill in each row's first and second derivative with respect to its score."""
    for row in range(len(scores)):
        low, high = (1 - scores[row]) / width, (1 + scores[row]) / width
        slope[row] = cost_against[row] * min(max(high, 0.0), 1.0)
        slope[row] -= cost_for[row] * min(max(low, 0.0), 1.0)
        bend[row] = cost_for[row] * ((low > 0) & (low < 1)) / width
        bend[row] += cost_against[row] * ((high > 0) & (high < 1)) / width


@compiled_allocating
def _line_search(
    scores: Floats,
    shift: Floats,
    cost_for: Floats,
    cost_against: Floats,
    width: float,
    penalty_slope: float,
    penalty_bend: float,
) -> float:
    """The step length where the derivative is zero, by Newton's method within a bracket."""
    moved, slope, bend = np.empty(len(scores)), np.empty(len(scores)), np.empty(len(scores))
    below, above, length = 0.0, np.inf, 1.0
    for _ in range(100):
        for row in range(len(scores)):
            moved[row] = scores[row] + length * shift[row]
        _derivatives(moved, cost_for, cost_against, width, slope, bend)
        first, second = penalty_slope + length * penalty_bend, penalty_bend + 1e-300
        for row in range(len(scores)):
            first += slope[row] * shift[row]
            second += bend[row] * shift[row] ** 2
        if first < 0:
            below = length
        else:
            above = length
        proposal = length - first / second
        if abs(proposal - length) <= 1e-6 * length and first != 0:
            return proposal
        if not below < proposal < min(above, 4 * length):
            proposal = 2 * length if above == np.inf else (below + above) / 2
        if above - below <= 1e-6 * length:
            break
        length = proposal
    return length
