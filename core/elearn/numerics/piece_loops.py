"""Evaluates pieces. The loops add in one order, whatever the number of rows."""

from collections.abc import Sequence
from itertools import accumulate
from math import inf
from typing import NamedTuple, Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled
from elearn.numerics.pieces import Piece, PieceSum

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
_KINDS = {kind: at for at, kind in enumerate(_FORMS)}
_TABLE = np.array([*_FORMS.values()])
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
        forms = _TABLE.take([_KINDS[each.kind] for each in factors], axis=0)
        forms[:, _SLOPE] /= [each.width for each in factors]
        forms[:, _KNOT] += [each.knot for each in factors]
        limits = np.tile([-inf, inf], (len(pieces), 1))
        for at, piece in enumerate(pieces):
            if piece.limits:
                limits[at] = piece.limits
        return cls(
            np.array([0, *accumulate(len(each.factors) for each in pieces)], dtype=np.int64),
            np.array([each.input for each in factors], dtype=np.int64),
            forms,
            limits,
        )

    def table(
        self,
        inputs: Floats,
        rows: slice = slice(None),
        scales: Floats | None = None,
        scale_of: Indices | None = None,
    ) -> Floats:
        """(pieces, rows), from inputs laid out as (inputs, n), of which the first is all ones.

        With `scales` (any, n), each piece is multiplied by the one that `scale_of` names.
        """
        if scales is None or scale_of is None:
            scales, scale_of = inputs, np.zeros(len(self.limits), dtype=np.int64)
        start, stop, _ = rows.indices(inputs.shape[1])
        return _table(inputs, start, stop, scales, scale_of, *self)


class PieceScorer:
    """Evaluates a sum of pieces."""

    def __init__(self, stored: PieceSum, width: int) -> None:
        self.indexes = np.array(stored.indexes, dtype=float).reshape(-1, width)
        self.packed = PackedPieces.of(stored.pieces)
        self.weights = np.array(stored.weights, dtype=float)

    def __call__(self, design: Floats, weights: Floats | None = None) -> Floats:
        """(n, design columns) to (n, outputs), under its own weights or others."""
        used = self.weights if weights is None else weights
        return _sums(design, self.indexes, *self.packed, used)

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
def _sums(
    design: Floats,
    indexes: Floats,
    starts: Indices,
    inputs: Indices,
    forms: Floats,
    limits: Floats,
    weights: Floats,
) -> Floats:
    sums = np.zeros((len(design), weights.shape[1]))
    values = np.empty(design.shape[1] + len(indexes))
    for row in range(len(design)):
        fill_inputs(design, row, indexes, values)
        for piece in range(len(limits)):
            product = 1.0
            for at in range(starts[piece], starts[piece + 1]):
                product *= factor_at(values[inputs[at]], forms, at)
            product = min(max(product, limits[piece, 0]), limits[piece, 1])
            for output in range(weights.shape[1]):
                sums[row, output] += product * weights[piece, output]
    return sums


@compiled
def _table(
    values: Floats,
    start: int,
    stop: int,
    scales: Floats,
    scale_of: Indices,
    starts: Indices,
    inputs: Indices,
    forms: Floats,
    limits: Floats,
) -> Floats:
    """The same products as in `_sums`, a piece at a time, which is far quicker for a fit."""
    table = np.empty((len(limits), stop - start))
    for piece in range(len(limits)):
        line = table[piece]
        for row in range(len(line)):
            line[row] = 1.0
        for at in range(starts[piece], starts[piece + 1]):
            own = values[inputs[at], start:stop]
            knot, slope = forms[at, _KNOT], forms[at, _SLOPE]
            low, high = forms[at, _LOW], forms[at, _HIGH]
            if forms[at, _IS_BUMP]:
                for row in range(len(line)):
                    line[row] *= factor_at(own[row], forms, at)
            else:
                for row in range(len(line)):
                    line[row] *= min(max((own[row] - knot) * slope, low), high)
        low, high = limits[piece, 0], limits[piece, 1]
        scale = scales[scale_of[piece], start:stop]
        for row in range(len(line)):
            line[row] = min(max(line[row], low), high) * scale[row]
    return table
