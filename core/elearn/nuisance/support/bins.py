"""Columns cut at their quantiles, so that every cut can be tried at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Bins:
    """Bin b of a column holds the values above `edges[b - 1]` and up to `edges[b]`."""

    edges: Floats  # (columns, bins)
    index: Indices  # (n, columns)

    @classmethod
    def of(cls, values: Floats, n_bins: int) -> Self:
        places = -(-np.arange(1, n_bins + 1) * len(values) // n_bins) - 1
        ordered = np.sort(values.T)
        edges = ordered[:, places]
        # A rare value below the usual one, as in a yes/no column, must not share its bin.
        edges[:, 0] = np.where(edges[:, 0] == edges[:, 1], ordered[:, 0], edges[:, 0])
        index = [np.searchsorted(*pair) for pair in zip(edges, values.T, strict=True)]
        return cls(edges, np.array(index, dtype=np.int64).reshape(len(edges), len(values)).T)

    def edge(self, column: int, place: int) -> float:
        """Midway from a bin to the next one in use."""
        edges = self.edges[column]
        return float(edges[place] + edges[edges > edges[place]].min(initial=edges[-1])) / 2

    def sums(self, values: Floats, rows: Mask | slice = slice(None)) -> Floats:
        """(columns, bins): the totals of `values` (n,) over some rows."""
        n_columns, n_bins = self.edges.shape
        cells = self.index[rows] + n_bins * np.arange(n_columns)
        totals = np.bincount(cells.ravel(), values[rows].repeat(n_columns), self.edges.size)
        return np.asarray(totals, dtype=float).reshape(n_columns, n_bins)
