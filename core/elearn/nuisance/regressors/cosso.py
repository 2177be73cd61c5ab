"""COSSO (Lin and Zhang): a smoothing-spline ANOVA whose components can drop out.

The penalty is the sum of the components' Sobolev norms. Written in the kernel's leading
eigenfunctions that is a group lasso, so the shared solver replaces the usual alternation.
"""

from functools import cache

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.regressors.additive import MAX_ROWS
from elearn.numerics.arrays import Floats
from elearn.numerics.coding import interact
from elearn.numerics.group_lasso import GroupLasso, Groups
from elearn.numerics.moments import Rows, leave_each_out
from elearn.numerics.tuning import Grid, cross_validate

_MAX_RANK = 6  # the seventh eigenvalue is under a thousandth of the first
_MAX_COLUMNS = 1800  # wide designs get fewer eigenfunctions
_GRID = np.linspace(0, 1, 201)


def cosso(sample: Sample, response: Floats) -> Floats:
    """Held-out means (n, K) from each term's main effect, the arm's, and their interactions."""
    terms, n_arms = sample.design[:, 1:], sample.n_arms
    low, high = terms.min(axis=0), terms.max(axis=0)
    rank = int(np.clip(_MAX_COLUMNS // (sample.design.shape[1] * n_arms), 1, _MAX_RANK))
    is_two_valued = ((terms == low) | (terms == high)).all(axis=0)
    # Two levels have the kernel I - 1/2, and so the one feature +-sqrt(1/2).
    two_levels = np.sqrt(2) * (_GRID[None] - 0.5)
    tables = [two_levels if each else _eigenfunctions()[:rank] for each in is_two_valued]

    def features(block: slice) -> Floats:
        scaled = ((terms[block] - low) / (high - low)).T
        pairs = zip(scaled, tables, strict=True)
        curves = [np.interp(values, _GRID, curve) for values, table in pairs for curve in table]
        return np.column_stack([np.ones(scaled.shape[1]), *curves])

    center = sample.folds.sum(lambda block: features(block).sum(axis=0)) / sample.n_rows
    center[0] = 0.0

    def rows(block: slice) -> Rows:
        main = features(block) - center
        columns = np.hstack([main, interact(main, sample.coding[sample.arm[block]])])
        return Rows(columns, response[block], np.ones(len(main)))

    sizes = np.array([1, *map(len, tables)])
    groups = Groups.of([*sizes, *sizes * (n_arms - 1)], [0.0] + [1.0] * (2 * len(sizes) - 1))
    moments = sample.moments(rows, MAX_ROWS)
    solvers = [GroupLasso(each, groups) for each in leave_each_out(moments)]
    tuned = cross_validate(
        solvers, [groups] * len(solvers), lambda fold, path: moments[fold].loss(path), Grid()
    )
    common, coded = np.split(tuned.coefficients, [len(center)], axis=1)
    per_arm = common[..., None] + coded.reshape(len(solvers), len(center), -1) @ sample.coding.T
    return sample.folds.gather(lambda fold, block: (features(block) - center) @ per_arm[fold])


@cache
def _eigenfunctions() -> Floats:
    """On the grid, scaled so that a combination's Sobolev norm is its coefficients' length."""
    line = _GRID - 0.5
    parabola = (line**2 - 1 / 12) / 2
    gap = np.abs(_GRID[:, None] - _GRID) - 0.5
    kernel = np.outer(line, line) + np.outer(parabola, parabola)
    kernel -= (gap**4 - gap**2 / 2 + 7 / 240) / 24
    values, vectors = np.linalg.eigh(kernel)
    return np.asarray((vectors[:, -_MAX_RANK:] * np.sqrt(values[-_MAX_RANK:])).T[::-1])
