"""The paper's models of the treatment-free effect.

Each also estimates the arms' differences, which the estimating equation plugs in.
"""

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.fits import OutcomeFit
from elearn.nuisance.regressors.additive import MAX_ROWS
from elearn.nuisance.regressors.forest import grow_forest
from elearn.nuisance.regressors.surface import Surface
from elearn.numerics.arrays import Floats
from elearn.numerics.coding import interact
from elearn.numerics.group_lasso import GroupLasso, Groups
from elearn.numerics.moments import Rows, leave_each_out
from elearn.numerics.tuning import Grid, cross_validate

_STREAM = 2


def linear_outcome(sample: Sample, weight: Floats) -> OutcomeFit:
    """A weighted lasso on the covariates and their products with the arm's code."""
    unit_codes = sample.coding * np.sqrt(sample.n_arms)
    codes = np.column_stack([np.ones(sample.n_arms), unit_codes])
    per_arm = _lasso_by_arm(sample, sample.outcome, weight, codes)
    surface = Surface(linear=per_arm.mean(axis=(0, 2))[:, None].tolist())
    return OutcomeFit(_predict(sample, per_arm), surface)


def forest_outcome(sample: Sample, weight: Floats) -> OutcomeFit:
    """A regression forest in each arm, averaged. Forests take the sampling weights alone."""
    forests = [
        grow_forest(
            sample,
            sample.design.__getitem__,
            sample.outcome,
            sample.rng(_STREAM, sample.arms.appearance[arm]),
            among=sample.arm == arm,
        )
        for arm in range(sample.n_arms)
    ]
    held_out = sample.folds.gather(
        lambda fold, block: np.column_stack(
            [each.predict(fold, sample.design[block]) for each in forests]
        )
    )
    trees = [tree for forest in forests for tree in forest.stored(factor=1 / sample.n_arms)]
    empty = Surface.constant([0.0], sample.design.shape[1])
    return OutcomeFit(held_out, empty.model_copy(update={"trees": trees}))


def mean_outcome(sample: Sample, weight: Floats) -> OutcomeFit:
    """The mean outcome, whatever the covariates."""
    starts, sizes = sample.folds.bounds[:-1], np.diff(sample.folds.bounds)
    masses = np.add.reduceat(sample.weight, starts)
    sums = np.add.reduceat(sample.weight * sample.outcome, starts)
    others = np.repeat((sums.sum() - sums) / (masses.sum() - masses), sizes)
    surface = Surface.constant([float(sample.mean(sample.outcome))], sample.design.shape[1])
    return _around(sample, weight, others, surface)


def zero_outcome(sample: Sample, weight: Floats) -> OutcomeFit:
    """Zero on the outcome's own scale. It predicts nothing, so there is no expected outcome."""
    return _around(sample, weight, np.full(sample.n_rows, sample.origin), None)


def _around(
    sample: Sample, weight: Floats, held_out: Floats, surface: Surface | None
) -> OutcomeFit:
    per_arm = _lasso_by_arm(sample, sample.outcome - held_out, weight, sample.coding)
    return OutcomeFit(held_out[:, None] + _predict(sample, per_arm), surface)


def _lasso_by_arm(sample: Sample, response: Floats, weight: Floats, codes: Floats) -> Floats:
    """Coefficients (folds, design columns, K); the arms' intercepts are not penalized."""

    def rows(block: slice) -> Rows:
        columns = interact(sample.design[block], codes[sample.arm[block]])
        return Rows(columns, response[block], weight[block])

    moments = sample.moments(rows, MAX_ROWS)
    n_free, n_penalized = codes.shape[1], len(moments[0].cross) - codes.shape[1]
    groups = Groups.of([n_free] + [1] * n_penalized, [0.0] + [1.0] * n_penalized)
    solvers = [GroupLasso(training, groups) for training in leave_each_out(moments)]
    tuned = cross_validate(
        solvers, [groups] * len(solvers), lambda fold, path: moments[fold].loss(path), Grid()
    )
    return np.asarray(tuned.coefficients.reshape(len(solvers), -1, n_free) @ codes.T)


def _predict(sample: Sample, per_arm: Floats) -> Floats:
    return sample.folds.gather(lambda fold, block: sample.design[block] @ per_arm[fold])
