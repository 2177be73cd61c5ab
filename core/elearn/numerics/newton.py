"""Proximal Newton steps for a smooth convex loss under a group-lasso penalty."""

from collections.abc import Callable

import numpy as np

from elearn.numerics.arrays import Floats
from elearn.numerics.group_lasso import GroupLasso

_MAX_HALVINGS = 30


def proximal_newton(
    loss_and_descent: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    thresholds: Floats,
    curvature: GroupLasso,
    tolerance: float = 2e-5,
    max_steps: int = 25,
) -> Floats:
    """Minimizes `loss + sum_g threshold_g |b_g|`, given the loss and minus its gradient.

    `curvature` need only be near the Hessian: it sets the speed, not the answer.
    """
    groups = curvature.groups
    current = start
    loss, descent = loss_and_descent(current)
    for _ in range(max_steps):
        objective = loss + thresholds @ groups.norms(current)
        cross = curvature.gram @ current + descent
        step = curvature.path(thresholds[None], current, tolerance / 100, cross)[0] - current
        if step @ curvature.gram @ step < tolerance:
            return np.asarray(current + step)
        for _ in range(_MAX_HALVINGS):
            loss, descent = loss_and_descent(current + step)
            if (gain := objective - loss - thresholds @ groups.norms(current + step)) >= 0:
                break
            step /= 2
        current = current + step
        if gain < tolerance / 100:
            break
    return current
