"""Block coordinate descent for `b'Gb / 2 - c'b + sum_g threshold_g |b_g|`."""

from math import sqrt

import numpy as np

from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import compiled


def descend(
    gram: Floats,
    cross: Floats,
    starts: Indices,
    curvatures: Floats,
    axes: Floats,
    thresholds: Floats,
    start: Floats,
    tolerance: float,
    max_sweeps: int,
) -> tuple[Floats, bool]:
    """Solve for each row of `thresholds` in turn, each from the solution before it.

    A group's diagonal block has rising eigenvalues `curvatures[g]` and eigenvectors `axes[g]`, in
    which its update is exact. Sweeps visit the nonzero groups until they settle, then all groups.
    """
    path = np.empty((len(thresholds), len(cross)))
    workspace = np.empty(curvatures.shape[1]), np.empty(len(axes), dtype=bool)
    problem = gram, starts, curvatures, axes, thresholds, tolerance, max_sweeps
    return path, _sweep(*problem, start.copy(), cross.copy(), *workspace, path)


@compiled
def _sweep(
    gram: Floats,
    starts: Indices,
    curvatures: Floats,
    axes: Floats,
    thresholds: Floats,
    tolerance: float,
    max_sweeps: int,
    coefficients: Floats,
    gradient: Floats,
    target: Floats,
    active: Mask,
    path: Floats,
) -> bool:
    width = len(gradient)
    for column in range(width):
        change = coefficients[column]
        if change != 0.0:
            for other in range(width):
                gradient[other] -= gram[column, other] * change
    converged = True
    for step in range(len(thresholds)):
        everyone, settled = True, False
        for _ in range(max_sweeps):
            largest = 0.0
            for group in range(len(active)):
                if not (everyone or active[group]):
                    continue
                first, size = starts[group], starts[group + 1] - starts[group]
                threshold, length = thresholds[step, group], 0.0
                for axis in range(size):
                    curvature, projection = curvatures[group, axis], 0.0
                    for index in range(size if curvature > 0 else 0):
                        own = gradient[first + index] + curvature * coefficients[first + index]
                        projection += axes[group, index, axis] * own
                    target[axis] = projection
                    length += projection * projection
                active[group] = is_active = length > threshold * threshold
                if is_active:
                    _shrink(target, length, curvatures, group, size, threshold)
                for index in range(size):
                    column, updated = first + index, 0.0
                    for axis in range(size if is_active else 0):
                        updated += axes[group, index, axis] * target[axis]
                    change = updated - coefficients[column]
                    if change != 0.0:
                        coefficients[column] = updated
                        largest = max(largest, change * change * gram[column, column])
                        for other in range(width):
                            gradient[other] -= gram[column, other] * change
            settled = everyone and largest <= tolerance
            if settled:
                break
            everyone = largest <= tolerance
        converged = converged and settled
        for column in range(width):
            path[step, column] = coefficients[column]
    return converged


@compiled
def _shrink(
    target: Floats, length: float, curvatures: Floats, group: int, size: int, threshold: float
) -> None:
    """Turn `target`, whose squares sum to `length`, into its block's minimizer.

    That has the norm s at which `|target / (curvature s + threshold)| = 1`. The start is below s,
    and exact for one column. Newton's method on the reciprocal, nearly a line, rises from it.
    """
    norm = (sqrt(length) - threshold) / curvatures[group, size - 1]
    for _ in range(50 if size > 1 and threshold > 0 else 0):
        value, slope = 0.0, 0.0
        for axis in range(size):
            inverse = 1 / (curvatures[group, axis] * norm + threshold)
            share = target[axis] * inverse
            value += share * share
            slope += share * share * curvatures[group, axis] * inverse
        rise = value * (sqrt(value) - 1.0) / slope
        norm += rise
        if rise <= 1e-8 * norm:
            break
    for axis in range(size):
        if target[axis] != 0.0:
            target[axis] *= norm / (curvatures[group, axis] * norm + threshold)
