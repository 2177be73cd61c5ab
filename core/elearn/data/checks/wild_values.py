"""A few cells far beyond all the others, as a slip of the decimal point leaves them."""

import numpy as np

from elearn.numerics.arrays import Floats

_FEWEST_ROWS = 20
_TAIL = 20
_SMALLEST_RATIO = 5.0
_TAIL_LENGTHS = 7.0


def wild_distance(ordered: Floats) -> tuple[float, float] | None:
    """The median of sorted values, and the distance from it beyond which a cell is wild.

    Skewed measurements have far values too. So the jump to the wild cells, on a log scale, must
    also be many times the tail's own scale, which is Hill's estimate from the next largest.
    """
    if len(ordered) < _FEWEST_ROWS:
        return None
    median = float(ordered[len(ordered) // 2])
    most = max(min(len(ordered) // 20, 5), len(ordered) // 100)
    tail = min(_TAIL, len(ordered) // 4)
    size = most + tail + 1
    ends = ordered if len(ordered) <= 2 * size else np.r_[ordered[:size], ordered[-size:]]
    distances = np.sort(np.abs(ends - median))[::-1][:size]
    logs = np.log(distances[distances > 0])
    jumps = -np.diff(logs[: most + 1])
    for n_wild in np.flatnonzero(jumps > np.log(_SMALLEST_RATIO))[::-1] + 1:
        rest = logs[n_wild : n_wild + tail + 1]
        if len(rest) > tail / 2 and jumps[n_wild - 1] > _TAIL_LENGTHS * (rest - rest[-1]).mean():
            return median, float(distances[n_wild])
    return None
