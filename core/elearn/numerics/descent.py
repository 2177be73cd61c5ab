"""Block coordinate descent for `b'Gb / 2 - c'b + sum_g threshold_g |b_g|`."""

import numpy as np

from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import compiled


@compiled
def _shrunk_norm(target: Floats, curvature: Floats, size: int, threshold: float) -> float:
    """The norm s of a block's minimizer: the root of `|target / (curvature s + threshold)| = 1`.

    Newton's method on the reciprocal of that norm, which is nearly linear in s.
    """
    norm = 0.0
    for _ in range(50):
        value, slope = 0.0, 0.0
        for index in range(size):
            denominator = curvature[index] * norm + threshold
            share = (target[index] / denominator) ** 2
            value += share
            slope += share * curvature[index] / denominator
        step = value * (np.sqrt(value) - 1.0) / slope
        norm += step
        if abs(step) <= 1e-12 * norm:
            break
    return norm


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

    A group's diagonal block has eigenvalues `curvatures[g]` and eigenvectors `axes[g]`, in which
    its update is exact. Sweeps visit the nonzero groups until they settle, then all groups.
    """
    path = np.empty((len(thresholds), len(cross)))
    state = (
        start.copy(),
        cross.copy(),
        np.empty(curvatures.shape[1]),
        np.ones(len(axes), dtype=bool),
    )
    return path, _sweep(
        gram, starts, curvatures, axes, thresholds, tolerance, max_sweeps, *state, path
    )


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
    for column in range(len(gradient)):
        if coefficients[column] != 0.0:
            for other in range(len(gradient)):
                gradient[other] -= gram[column, other] * coefficients[column]
    converged = True
    for step in range(len(thresholds)):
        everyone, settled = True, False
        for _ in range(max_sweeps):
            largest = 0.0
            for group in range(len(active)):
                if not (everyone or active[group]):
                    continue
                first, size = starts[group], starts[group + 1] - starts[group]
                threshold, curvature = thresholds[step, group], curvatures[group]
                length = 0.0
                for axis in range(size):
                    pull, position = 0.0, 0.0
                    for index in range(size):
                        pull += axes[group, index, axis] * gradient[first + index]
                        position += axes[group, index, axis] * coefficients[first + index]
                    target[axis] = pull + curvature[axis] * position if curvature[axis] > 0 else 0.0
                    length += target[axis] ** 2
                active[group] = np.sqrt(length) > threshold
                damping = 0.0
                if active[group] and threshold > 0.0:
                    damping = threshold / _shrunk_norm(target, curvature, size, threshold)
                for index in range(size):
                    updated = 0.0
                    if active[group]:
                        for axis in range(size):
                            if curvature[axis] > 0:
                                along = target[axis] / (curvature[axis] + damping)
                                updated += axes[group, index, axis] * along
                    column = first + index
                    change = updated - coefficients[column]
                    if change != 0.0:
                        coefficients[column] = updated
                        largest = max(largest, change * change * gram[column, column])
                        row = gram[column]
                        for other in range(len(row)):
                            gradient[other] -= row[other] * change
            settled = everyone and largest <= tolerance
            if settled:
                break
            everyone = largest <= tolerance
        converged = converged and settled
        for column in range(len(gradient)):
            path[step, column] = coefficients[column]
    return converged
