"""Values that repeat far from all the others, however they are spelled.

A true tail thins out, so its last values are rare. The thresholds were set by simulating clean
skewed, heaped and capped columns, and are tested on them.
"""

import numpy as np

from elearn.numerics.arrays import Floats, Indices

_MOST_CODES = 5  # at one end
_FEWEST_ROWS = 8
_QUANTILES = np.array([0.25, 0.75, 0.9])
_NEIGHBOURS = 10
_STEPS = 2.5  # of the column's rounding
_FEWEST_IN_A_SPIKE = 5
_SPIKE = 3  # times the rows of any neighbour
_BEYOND_LEVELS = 4  # ranges of a few levels; doses of 0, 10, 20 and 100 are not so far apart


def repeated_outliers(distinct: Floats, counts: Indices) -> list[float]:
    """Among a column's sorted values, each with its number of rows."""
    if len(distinct) > _NEIGHBOURS:  # with fewer, a common factor may be chance
        counts = counts // np.gcd.reduce(counts)
    if counts.max() < 2:
        return []
    low, high = 0, len(distinct)
    for _ in range(2):  # a code at one end stretches the range by which the other is judged
        low += _n_apart(distinct[low:high], counts[low:high], is_low_end=True)
        high -= _n_apart(-distinct[low:high][::-1], counts[low:high][::-1], is_low_end=False)
    ends = [at for at in (*range(low), *range(high, len(distinct))) if counts[at] > 1]
    return [*distinct[ends].tolist(), *_negative_spikes(distinct[low:high], counts[low:high])]


def _n_apart(distinct: Floats, counts: Indices, *, is_low_end: bool) -> int:
    """How many of the first values lie beyond a gap, with a repeated one among them."""
    for at in range(min(_MOST_CODES, (len(distinct) - 1) // 2), 0, -1):
        n_repeats = counts[:at].max()
        if n_repeats < 2 or (at > 1 and counts[:at].sum() > counts[at:].sum()):
            continue
        is_only_negative = is_low_end and distinct[at - 1] <= -1 and distinct[at] >= 0
        widest = _widest_gap(distinct[at:], counts[at:], n_repeats, is_only_negative)
        if distinct[at] - distinct[at - 1] > widest:
            return at
    return 0


def _widest_gap(rest: Floats, counts: Indices, n_repeats: int, is_only_negative: bool) -> float:
    """The most that chance would leave between these values and a repeated one below them."""
    if counts.sum() < _FEWEST_ROWS:
        return np.inf
    # The far end may hold codes of its own, so the reach stops short of it.
    first, third, far = rest[np.searchsorted(counts.cumsum(), counts.sum() * _QUANTILES)]
    step = np.diff(rest[: _NEIGHBOURS + 1]).min()
    reach = max(far - rest[0], step)
    if len(rest) <= _NEIGHBOURS:
        return float(_BEYOND_LEVELS * reach)
    tail = rest[_NEIGHBOURS] - rest[0]
    if is_only_negative and n_repeats > 2:
        return float(max(tail / 4, _STEPS * step))
    if n_repeats >= max(_FEWEST_IN_A_SPIKE, _SPIKE * counts[: _NEIGHBOURS // 2].max()):
        return float(max(tail / 2, (third - first) / 2, _STEPS * step))
    return float(max(tail, reach))


def _negative_spikes(distinct: Floats, counts: Indices) -> list[float]:
    """A negative whole number that recurs amid measurements which hardly ever do."""
    is_spike = (counts >= 2 * _FEWEST_IN_A_SPIKE) & (distinct < 0) & (distinct % 1 == 0)
    is_spike[[0, -1]] = False  # a floor, such as a change of -100%
    others = counts[~is_spike & (distinct != 0)]
    is_measured = len(others) > 5 * _NEIGHBOURS and np.mean(others == 1) > 0.8
    return distinct[is_spike & (counts > _SPIKE * others.max())].tolist() if is_measured else []
