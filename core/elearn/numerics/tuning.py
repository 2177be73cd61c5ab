"""Chooses a group lasso's strength by cross-validation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from elearn.numerics.arrays import Floats
from elearn.numerics.group_lasso import GroupLasso, Groups

# The held-out losses (m,) of one fold's candidate coefficients (m, d).
HeldOutLoss = Callable[[int, Floats], Floats]

_STEPS_AT_ONCE = 5


@dataclass(frozen=True)
class Grid:
    """Strengths from the null one down to `ratio` times it."""

    size: int = 25
    ratio: float = 1e-3
    stop_early: bool = True  # a noisy criterion needs the whole path

    def below(self, strongest: float) -> Floats:
        return strongest * self.ratio ** (np.arange(self.size) / (self.size - 1))


@dataclass(frozen=True)
class Tuned:
    """The best strength, its total held-out loss, and each fold's coefficients there."""

    strength: float
    loss: float
    coefficients: Floats  # (folds, d)


def cross_validate(
    solvers: Sequence[GroupLasso], groups: Sequence[Groups], loss: HeldOutLoss, grid: Grid
) -> Tuned:
    """Follow each fold's path under its own penalty weights; ties go to the stronger penalty."""
    pairs = list(zip(solvers, groups, strict=True))
    strengths = grid.below(max(solver.null_strength(each.weights) for solver, each in pairs))
    best = Tuned(0.0, np.inf, np.empty(0))
    starts = np.zeros((len(pairs), len(solvers[0].cross)))
    at_once = _STEPS_AT_ONCE if grid.stop_early else grid.size
    for first in range(0, grid.size, at_once):
        steps = strengths[first : first + at_once]
        paths = np.array(
            [
                solver.path(steps[:, None] * each.weights, start)
                for (solver, each), start in zip(pairs, starts, strict=True)
            ]
        )
        losses = np.sum([loss(fold, path) for fold, path in enumerate(paths)], axis=0)
        step = int(np.argmin(losses))
        if losses[step] < best.loss:
            best = Tuned(float(steps[step]), float(losses[step]), paths[:, step])
        if first and losses[-3:].min() > best.loss:
            break
        starts = paths[:, -1].copy()
    return best


def cross_validate_adaptive(
    solvers: Sequence[GroupLasso], loss: HeldOutLoss, grid: Grid
) -> tuple[Tuned, Tuned]:
    """The plain group lasso, and the one after an adaptive step from it."""
    plain = cross_validate(solvers, [solver.groups for solver in solvers], loss, grid)
    adapted = [
        solver.groups.adapted(first)
        for solver, first in zip(solvers, plain.coefficients, strict=True)
    ]
    return plain, cross_validate(solvers, adapted, loss, grid)
