"""Evaluates pieces. The loops add in one order, whatever the number of rows."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple, Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled
from elearn.numerics.pieces import KINDS, Piece, PieceSum

# All but a bump are `clip(slope * (input - knot - shift), low, high)`, which needs no branch. A
# step is a very steep ramp, shifted by less than the design's resolution to settle ties.
_FORMS = {  # slope, shift, low, high, is a bump
    "line": (1.0, 0.0, -inf, inf, 0.0),
    "above": (1e30, 1e-12, 0.0, 1.0, 0.0),
    "below": (-1e30, 1e-12, 0.0, 1.0, 0.0),
    "rise": (1.0, 0.0, 0.0, inf, 0.0),
    "fall": (-1.0, 0.0, 0.0, inf, 0.0),
    "bump": (1.0, 0.0, -inf, inf, 1.0),
}
_TABLE = np.array([_FORMS[kind] for kind in KINDS])
_SLOPE, _KNOT, _LOW, _HIGH, _IS_BUMP = range(5)


class PackedPieces(NamedTuple):
    """Piece i is the product of factors `starts[i]` to `starts[i + 1]`."""

    starts: Indices
    inputs: Indices  # (factors,)
    forms: Floats  # (factors, 5)
    limits: Floats  # (pieces, 2)

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Self:
        factors = [factor for piece in pieces for factor in piece.factors]
        packed = cls.of_factors(
            np.array([len(each.factors) for each in pieces], dtype=np.int64),
            np.array([each.input for each in factors], dtype=np.int64),
            np.array([KINDS.index(each.kind) for each in factors], dtype=np.int64),
            np.array([each.knot for each in factors], dtype=float),
        )
        packed.forms[:, _SLOPE] /= [each.width for each in factors]
        for at, piece in enumerate(pieces):
            if piece.limits:
                packed.limits[at] = piece.limits
        return packed

    @classmethod
    def of_factors(cls, sizes: Indices, inputs: Indices, kinds: Indices, knots: Floats) -> Self:
        """Pieces of these many factors each, with unit widths and no limits."""
        forms = _TABLE.take(kinds, axis=0)
        forms[:, _KNOT] += knots
        limits = np.full((len(sizes), 2), [-inf, inf])
        return cls(np.concatenate([[0], np.cumsum(sizes)]), inputs, forms, limits)

    def table(
        self, inputs: Floats, rows: slice = slice(None), scale: Floats | None = None
    ) -> Floats:
        """(pieces, rows), times `scale` (n,). `inputs` is (inputs, n), the first all ones."""
        start, stop, _ = rows.indices(inputs.shape[1])
        table = np.empty((len(self.limits), stop - start))
        _fill_table(inputs, start, (inputs[0] if scale is None else scale)[rows], *self, table)
        return table


class PieceScorer:
    """Evaluates a sum of pieces."""

    def __init__(self, stored: PieceSum, width: int) -> None:
        self.indexes = np.array(stored.indexes, dtype=float).reshape(-1, width)
        self.n_inputs = width + len(self.indexes)
        self.packed = PackedPieces.of(stored.pieces)
        self.weights = np.array(stored.weights, dtype=float)

    def __call__(self, design: Floats) -> Floats:
        """(n, design columns) to (n, outputs)."""
        sums = np.empty((len(design), self.weights.shape[1]))
        fill_sums(design, self.indexes, self.packed, self.weights, np.empty(self.n_inputs), sums)
        return sums

    def table(self, design: Floats) -> Floats:
        """(pieces, n), before their weights."""
        return self.packed.table(
            np.ascontiguousarray(np.vstack([design.T, self.indexes @ design.T]))
        )


@compiled
def factor_at(value: float, forms: Floats, at: int) -> float:
    scaled: float = (value - forms[at, _KNOT]) * forms[at, _SLOPE]
    if forms[at, _IS_BUMP]:
        return float(np.exp(-0.5 * scaled * scaled))
    return float(min(max(scaled, forms[at, _LOW]), forms[at, _HIGH]))


@compiled
def fill_inputs(design: Floats, row: int, indexes: Floats, values: Floats) -> None:
    """A row's columns, then its indexes."""
    width = design.shape[1]
    for column in range(width):
        values[column] = design[row, column]
    for index in range(len(indexes)):
        total = 0.0
        for column in range(width):
            total += indexes[index, column] * values[column]
        values[width + index] = total


@compiled
def fill_sums(
    design: Floats,
    indexes: Floats,
    pieces: PackedPieces,
    weights: Floats,
    values: Floats,
    sums: Floats,
) -> None:
    """`values` is workspace, with a place for each input."""
    starts, inputs, forms, limits = pieces
    for row in range(len(design)):
        fill_inputs(design, row, indexes, values)
        for output in range(weights.shape[1]):
            sums[row, output] = 0.0
        for piece in range(len(limits)):
            product = 1.0
            for at in range(starts[piece], starts[piece + 1]):
                product *= factor_at(values[inputs[at]], forms, at)
            product = min(max(product, limits[piece, 0]), limits[piece, 1])
            for output in range(weights.shape[1]):
                sums[row, output] += product * weights[piece, output]


@compiled
def _fill_table(
    values: Floats,
    start: int,
    scale: Floats,
    starts: Indices,
    inputs: Indices,
    forms: Floats,
    limits: Floats,
    table: Floats,
) -> None:
    """The same products as in `fill_sums`, a piece at a time, which is far quicker for a fit."""
    for piece in range(len(limits)):
        line = table[piece]
        for row in range(len(line)):
            line[row] = 1.0
        for at in range(starts[piece], starts[piece + 1]):
            own = values[inputs[at], start:]
            knot, slope = forms[at, _KNOT], forms[at, _SLOPE]
            low, high = forms[at, _LOW], forms[at, _HIGH]
            if forms[at, _IS_BUMP]:
                for row in range(len(line)):
                    line[row] *= factor_at(own[row], forms, at)
            else:
                for row in range(len(line)):
                    line[row] *= min(max((own[row] - knot) * slope, low), high)
        low, high = limits[piece, 0], limits[piece, 1]
        for row in range(len(line)):
            line[row] = min(max(line[row], low), high) * scale[row]
