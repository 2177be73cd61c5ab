"""One interval from many: the quantiles of a mixture of normal distributions."""

import math

import numpy as np
from scipy.special import ndtri

from elearn.numerics.arrays import Floats
from elearn.numerics.compiled import compiled

_MAX_STEPS = 60
_TOLERANCE = 2e-4  # of the tail's probability; the last of Newton's steps then squares the error
_FAR = 6.0  # standard deviations, beyond which a normal's tail is nothing


def mixed_intervals(low: Floats, high: Floats, weights: Floats, level: float) -> Floats:
    """(2, n, Q): the ends of the mixture's central interval, for each patient and quantity.

    `low` and `high` (n, M, Q) are each component's own interval at this level, and `weights` is
    (n, M). Components that all agree give their own interval back.
    """
    tail = (1 - level) / 2
    ends = np.empty((2, len(weights), low.shape[2]))
    reach = -float(ndtri(tail))
    sd = np.ascontiguousarray(np.swapaxes(high - low, 1, 2) / (2 * reach))
    for sign, own, end in ((1, low, ends[0]), (-1, high, ends[1])):
        _lower_ends(
            np.ascontiguousarray(sign * np.swapaxes(own, 1, 2)), sd, weights, tail, reach, end
        )
        end *= sign
    return ends


@compiled
def _lower_ends(
    low: Floats, sd: Floats, weights: Floats, tail: float, reach: float, ends: Floats
) -> None:
    """By Newton's method from the normal approximation, kept between the components' own ends."""
    for row in range(low.shape[0]):
        for quantity in range(low.shape[1]):
            below = above = first = low[row, quantity, 0]
            mean = square = 0.0
            for part in range(low.shape[2]):
                own, width = low[row, quantity, part], sd[row, quantity, part]
                below, above = min(below, own), max(above, own)
                middle = own - first + reach * width
                mean += weights[row, part] * middle
                square += weights[row, part] * (middle * middle + width * width)
            point = first + mean - reach * math.sqrt(max(square - mean * mean, 0.0))
            point, least_sd = min(max(point, below), above), 1e-9 * (above - below)
            for _ in range(_MAX_STEPS if least_sd > 0 else 0):
                mass = density = 0.0
                for part in range(low.shape[2]):
                    width = max(sd[row, quantity, part], least_sd)
                    z = (point - low[row, quantity, part]) / width - reach
                    if z > _FAR:
                        mass += weights[row, part]
                    elif z > -_FAR - reach:
                        mass += weights[row, part] * math.erfc(-z / math.sqrt(2)) / 2
                        density += weights[row, part] * math.exp(-z * z / 2) / width
                below, above = (point, above) if mass < tail else (below, point)
                step = math.inf
                if density > 0 and mass > 0:  # a tail's logarithm is nearly straight
                    step = math.log(mass / tail) * mass * math.sqrt(2 * math.pi) / density
                if not below <= point - step <= above:
                    point = (below + above) / 2
                    continue
                point -= step
                if abs(mass - tail) < _TOLERANCE * tail:
                    break
            ends[row, quantity] = point
