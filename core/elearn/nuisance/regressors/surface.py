"""A stored nuisance model: a sum of lines, curves, products, trees and pieces over the design."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from elearn.features.design import curve_at, pack_curves
from elearn.features.schema import Curve
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled
from elearn.numerics.piece_loops import PackedPieces, PieceScorer, fill_sums
from elearn.numerics.pieces import PieceSum
from elearn.numerics.trees import PackedTrees, Tree, add_trees
from elearn.results import Record

Link = Literal["identity", "softmax", "normalize"]
_IDENTITY, _SOFTMAX, _NORMALIZE = range(3)
_LINKS = {"identity": _IDENTITY, "softmax": _SOFTMAX, "normalize": _NORMALIZE}
_PER_PAIR = 5  # columns of `with_pairs`

_Parts = tuple[Floats, Indices, Floats, Indices, Indices, Floats, int]  # as `_evaluate` names them


class ColumnCurve(Record):
    """A curve in one design column."""

    column: int = Field(ge=0)
    curve: Curve
    output: int = Field(default=0, ge=0)


class Product(Record):
    """A multiple of two design columns' product."""

    first: int = Field(ge=0)
    second: int = Field(ge=0)
    weight: float
    output: int = Field(default=0, ge=0)


class Surface(Record):
    """`linear` is (design columns, outputs).

    With `trees_read_pairs`, the trees' columns go on past the design's, as in `with_pairs`.
    """

    linear: list[list[float]]
    curves: list[ColumnCurve] = Field(default=[])
    products: list[Product] = Field(default=[])
    trees: list[Tree] = Field(default=[])
    trees_read_pairs: bool = False
    pieces: PieceSum | None = None
    link: Link = "identity"

    @classmethod
    def constant(cls, values: list[float], width: int, link: Link = "identity") -> Self:
        return cls(linear=[values, *[[0.0] * len(values)] * (width - 1)], link=link)

    def check(self, width: int, n_outputs: int) -> None:
        """Refuse anything that would read or write out of bounds."""
        if len(self.linear) != width or any(len(row) != n_outputs for row in self.linear):
            raise ValueError(f"a nuisance model's linear part must be {width} by {n_outputs}")
        columns = [
            *(each.column for each in self.curves),
            *(max(each.first, each.second) for each in self.products),
            *(
                max(tree.column) - _PER_PAIR * len(self.products) * self.trees_read_pairs
                for tree in self.trees
            ),
        ]
        if self.pieces:
            self.pieces.check(width, n_outputs)
        outputs = [each.output for each in self.curves]
        outputs += [each.output for each in self.products] + [each.output for each in self.trees]
        if max(columns, default=0) >= width or max(outputs, default=0) >= n_outputs:
            raise ValueError("a nuisance model refers to a column or an arm that does not exist")


class PackedSurface(NamedTuple):
    """For `fill_surface`. It holds workspace, so it serves one thread at a time."""

    parts: _Parts
    indexes: Floats
    pieces: PackedPieces
    weights: Floats
    trees: PackedTrees
    inputs: Floats  # (1, the trees' columns and the pieces' indexes)
    trees_read_pairs: bool


class SurfaceScorer:
    """Evaluates a surface."""

    def __init__(self, surface: Surface) -> None:
        pairs = [(each.first, each.second, each.output) for each in surface.products]
        self._pairs = np.array(pairs, dtype=np.int64).reshape(-1, 3)
        self._trees_read_pairs, self._n_outputs = surface.trees_read_pairs, len(surface.linear[0])
        self._parts = (
            np.array(surface.linear, dtype=float),
            *pack_curves([(each.column, each.curve) for each in surface.curves]),
            np.array([each.output for each in surface.curves], dtype=np.int64),
            self._pairs,
            np.array([each.weight for each in surface.products], dtype=float),
            _LINKS[surface.link],
        )
        self._trees = PackedTrees.of(surface.trees) if surface.trees else None
        self._pieces = surface.pieces and PieceScorer(surface.pieces, len(surface.linear))

    def __call__(self, design: Floats) -> Floats:
        """(n, design columns) to (n, outputs)."""
        sums = self._pieces(design) if self._pieces else np.zeros((len(design), self._n_outputs))
        if self._trees:
            inputs = with_pairs(design, self._pairs) if self._trees_read_pairs else design
            add_trees(inputs, *self._trees, sums)
        _evaluate(design, sums, self._parts)
        return sums

    def packed(self) -> PackedSurface:
        width = len(self._parts[0])
        none = PieceSum.model_construct(indexes=[], pieces=[], weights=[])
        pieces = self._pieces or PieceScorer(none, width)
        return PackedSurface(
            self._parts,
            pieces.indexes,
            pieces.packed,
            pieces.weights.reshape(-1, self._n_outputs),
            self._trees or PackedTrees.of(()),
            np.empty((1, pieces.n_inputs + _PER_PAIR * len(self._pairs))),
            self._trees_read_pairs,
        )


@compiled
def fill_surface(surface: PackedSurface, design: Floats, sums: Floats) -> None:
    """As a call of `SurfaceScorer`, for a design of one row."""
    inputs, (roots, nodes, values) = surface.inputs, surface.trees
    fill_sums(design, surface.indexes, surface.pieces, surface.weights, inputs[0], sums)
    if surface.trees_read_pairs:  # `fill_sums` has put the design's columns there
        _fill_pairs(surface.parts[4], design.shape[1], inputs)
    add_trees(inputs, roots, nodes, values, sums)
    _evaluate(design, sums, surface.parts)


def with_pairs(design: Floats, pairs: Indices) -> Floats:
    """The design, each pair of columns' product, sum and difference, then the last two's sizes."""
    if not len(pairs):
        return design
    wider = np.empty((len(design), design.shape[1] + _PER_PAIR * len(pairs)))
    wider[:, : design.shape[1]] = design
    _fill_pairs(pairs, design.shape[1], wider)
    return wider


@compiled
def _fill_pairs(pairs: Indices, width: int, wider: Floats) -> None:
    for row in range(len(wider)):
        for index in range(len(pairs)):
            first, second = wider[row, pairs[index, 0]], wider[row, pairs[index, 1]]
            at = width + 3 * index
            wider[row, at], wider[row, at + 1] = first * second, first + second
            wider[row, at + 2] = first - second
            at = width + 3 * len(pairs) + 2 * index  # last, as older documents' trees lack them
            wider[row, at], wider[row, at + 1] = abs(first + second), abs(first - second)


@compiled
def _evaluate(design: Floats, sums: Floats, parts: _Parts) -> None:
    linear, curved, curves, curve_outputs, pairs, pair_weights, link = parts
    n_outputs = linear.shape[1]
    for row in range(len(design)):
        for index in range(len(curved)):
            sums[row, curve_outputs[index]] += curve_at(curves, index, design[row, curved[index]])
        for index in range(len(pairs)):
            product = design[row, pairs[index, 0]] * design[row, pairs[index, 1]]
            sums[row, pairs[index, 2]] += pair_weights[index] * product
        largest, mass = -np.inf, 0.0
        for output in range(n_outputs):
            for column in range(len(linear)):
                sums[row, output] += design[row, column] * linear[column, output]
            largest = max(largest, sums[row, output])
        if link == _IDENTITY:
            continue
        for output in range(n_outputs):
            value = np.exp(sums[row, output] - largest) if link == _SOFTMAX else sums[row, output]
            sums[row, output] = max(value, 1e-12)
            mass += sums[row, output]
        for output in range(n_outputs):
            sums[row, output] /= mass
