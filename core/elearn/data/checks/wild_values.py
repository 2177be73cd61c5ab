"""A few cells far beyond all the others, as a slip of the decimal point leaves them."""

from collections.abc import Callable

import numpy as np

from elearn.numerics.arrays import Floats

_FEWEST_ROWS = 20
_TAIL = 20
_SMALLEST_RATIO = 5.0
_TAIL_LENGTHS = 7.0


def tame_values(ordered: Floats) -> Floats:
    """Sorted values, without the wild ones at their ends."""
    tame = ordered[_tame(ordered, np.asarray)]
    # A height in metres among centimetres is near on their scale, and far only as a ratio.
    if len(tame) and tame[0] > 0:
        return tame[_tame(tame, np.log).start :]
    return tame


def _tame(ordered: Floats, scale: Callable[[Floats], Floats]) -> slice:
    """The rows that are not wild on this scale.

    Skewed measurements have far values too. So the jump to the wild cells, in log distance from
    the median, must also be many times the tail's own, which is Hill's estimate from the next.
    """
    if len(ordered) < _FEWEST_ROWS:
        return slice(None)
    median = scale(ordered[len(ordered) // 2])
    most = max(min(len(ordered) // 20, 5), len(ordered) // 100)
    tail = min(_TAIL, len(ordered) // 4)
    size = most + tail + 1
    ends = ordered if len(ordered) <= 2 * size else np.r_[ordered[:size], ordered[-size:]]
    distances = np.sort(np.abs(scale(ends) - median))[::-1][:size]
    logs = np.log(distances[distances > 0])
    jumps = -np.diff(logs[: most + 1])
    for n_wild in np.flatnonzero(jumps > np.log(_SMALLEST_RATIO))[::-1] + 1:
        rest = logs[n_wild : n_wild + tail + 1]
        if len(rest) > tail / 2 and jumps[n_wild - 1] > _TAIL_LENGTHS * (rest - rest[-1]).mean():
            near = np.flatnonzero(np.abs(scale(ordered) - median) < distances[n_wild - 1] / 2)
            return slice(near[0], near[-1] + 1)
    return slice(None)
