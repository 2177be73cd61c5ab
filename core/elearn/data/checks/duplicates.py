"""Rows that repeat earlier ones more often than chance allows."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import polars as pl

from elearn.numerics.arrays import Indices

Column = pl.Series | np.ndarray

_NONE = np.array([], dtype=np.int64)
_FEWEST_COPIES = 5
_SMALLEST_SHARE = 0.01
_COLUMNS_TRIED = 8
_RUN = 16


def pasted_rows(columns: Sequence[Column], patient: Indices | None) -> Indices:
    """The rows that copy an earlier one; empty where coarse values could explain them.

    Copies within one patient do not count, since the standard errors already allow for them.
    """
    rows: Indices | slice = slice(None)

    def hashes(at: int) -> np.ndarray:  # one column at a time, since there may be gigabytes
        return pl.Series(columns[at]).hash(at).to_numpy()[rows]

    if len(_repeats(hashes(len(columns) - 1))) < _FEWEST_COPIES:
        return _NONE
    whole = reduce(np.add, map(hashes, range(len(columns))))
    numbers = np.arange(len(whole))
    if patient is not None and len(own := _repeats(whole + pl.Series(patient).hash().to_numpy())):
        rows = numbers = np.delete(numbers, own)
        whole = whole[rows]
    copies = _repeats(whole)
    if len(copies) < max(_FEWEST_COPIES, _SMALLEST_SHARE * len(whole)):
        return _NONE
    is_beyond_chance = _has_too_many_twins(whole, hashes, len(columns))
    return numbers[copies if is_beyond_chance else _repeated_runs(whole)]


def _has_too_many_twins(whole: np.ndarray, hashes: Callable[[int], np.ndarray], width: int) -> bool:
    """Where rows agree by chance, others agree in all but one column.

    Counting those near twins allows for any dependence among the remaining columns.
    """
    n_pairs = len(whole) * (len(whole) - 1) / 2
    agreement = [_n_pairs(hashes(at)) / n_pairs for at in range(width)]
    varied = [at for at in np.argsort(agreement).tolist() if agreement[at] < 1]
    n_twins = _n_pairs(whole)
    # The last two columns are the treatment and the outcome, which nothing else determines.
    tried = {*varied[:_COLUMNS_TRIED], *(at for at in varied if at >= width - 2)}
    near = {at: _n_pairs(whole - hashes(at)) - n_twins + 1 for at in tried}
    if not near:
        return False
    expected = max(near[at] * agreement[at] / (1 - agreement[at]) for at in tried)
    # A column agrees more often among rows that agree in the rest, hence the wide margins.
    margin = 3 if n_twins > max(near.values()) / 2 else 15
    return bool(n_twins > margin * expected + 5 * np.sqrt(expected))


def _repeated_runs(whole: np.ndarray) -> Indices:
    """However coarse the values, a long and varied run of rows does not recur in order."""
    if len(whole) < 2 * _RUN:
        return _NONE
    windows = np.lib.stride_tricks.sliding_window_view(whole, _RUN)
    factors = np.random.default_rng(0).integers(2**63, size=_RUN, dtype=np.uint64) | np.uint64(1)
    starts = _repeats(windows @ factors)
    n_kinds = 1 + (np.diff(np.sort(windows[starts], axis=1), axis=1) != 0).sum(axis=1)
    # In a sorted table equal rows are neighbours, and such runs could recur.
    rows = np.unique(starts[n_kinds >= 0.75 * _RUN, None] + np.arange(_RUN))
    return rows if len(rows) >= max(2 * _RUN, _SMALLEST_SHARE * len(whole)) else _NONE


def _repeats(hashes: np.ndarray) -> Indices:
    if np.diff(np.sort(hashes)).all():
        return _NONE
    return np.flatnonzero(~pl.Series(hashes).is_first_distinct().to_numpy())


def _n_pairs(hashes: np.ndarray) -> float:
    counts = np.unique(hashes, return_counts=True)[1].astype(float)
    return float((counts * (counts - 1)).sum() / 2)
