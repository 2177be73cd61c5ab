"""The products that the search may try next, and the evidence that each needs.

A factor is coded as one integer, and zero is no factor. A product is a sorted row of three.
"""

from math import log

import numpy as np

from elearn.effects import constants
from elearn.effects.boosted.splits import MAX_BINS, Histograms, Splits
from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.piece_loops import PackedPieces
from elearn.numerics.pieces import KINDS, Factor, Product

DEPTH = 3
_SPLITS_TRIED = 50
_LINE, _ABOVE, _BELOW, _RISE, _FALL = range(5)  # their places in `KINDS`
_ALL_KINDS = np.arange(5)
_MIRRORS = np.array([_LINE, _BELOW, _ABOVE, _FALL, _RISE])


def _coded(column: Indices, kind: Indices | int, cut: Indices) -> Indices:
    return np.asarray((column * len(_ALL_KINDS) + kind) * MAX_BINS + cut * (kind != _LINE))


def _decoded(factors: Indices) -> tuple[Indices, Indices, Indices]:
    return *np.divmod(factors // MAX_BINS, len(_ALL_KINDS)), factors % MAX_BINS


def distinct(products: Indices) -> tuple[Indices, Indices]:
    """The different products, and each row's place among them."""
    products = np.sort(products, axis=1)
    keys = products @ 2 ** (21 * np.arange(DEPTH))
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return products[firsts], places


def with_each_replaced(products: Indices, factors: Indices | int) -> Indices:
    """(products * depth, depth): each product with one factor at a time taken from `factors`."""
    swapped = np.where(np.eye(DEPTH, dtype=bool), np.asarray(factors)[..., None], products[:, None])
    return swapped.reshape(-1, DEPTH)


class Moves:
    """Proposals on one fold's rows."""

    def __init__(self, training: FoldRows, bins: Histograms) -> None:
        self._bins, self._n_arms, self._index = bins, training.n_arms, training.index
        self._modifies = np.isin(np.arange(len(bins.n_cuts)), [0, *training.modifiers, self._index])
        self._choice = 2 * log(training.index)  # the evidence that picking an input uses up
        columns = np.flatnonzero(bins.n_cuts)
        self.lines = np.pad(_coded(columns, _LINE, columns)[:, None], ((0, 0), (DEPTH - 1, 0)))

    def costs(self, products: Indices, in_arm: Mask) -> Floats:
        """The fall in chi-squared that a path must bring: more, the more there were like it."""
        column, kind, _ = _decoded(products)
        size = np.count_nonzero(products, axis=1)
        n_cuts = ((kind != _LINE) & (self._bins.n_cuts[column] > 1)).sum(axis=1)
        picks = np.where((size == 1) & (n_cuts == 0), 0.5, 0.4 + 0.6 * size)
        cost = constants.PATH_COST + constants.CUT_COST * n_cuts + self._choice * picks
        cost += log(self._n_arms) * in_arm
        cost = np.where(in_arm & ~self._modifies[column].all(axis=1), np.inf, cost)
        return np.where(size == 0, -1.0, cost)

    def extensions(self, parents: Indices, splits: Splits) -> Indices:
        """The parents, each times a factor of any kind at one of the best splits."""
        gain = splits.gain.copy()
        gain[0] += 0.6 * self._choice  # the first parent is the root, whose children cost less
        gain[:, self._bins.n_cuts == 0] = gain[:, ~self._modifies, 1:] = 0.0
        gain = gain.astype(np.float32)  # so that rounding noise sets no order
        best = gain.max(axis=2)
        top = np.argsort(-best, axis=None, kind="stable")[:_SPLITS_TRIED]
        parent, column = np.divmod(top[best.flat[top] >= constants.LEAST_GAIN], best.shape[1])
        place = (parent, column, gain[parent, column].argmax(axis=1))
        is_step = np.isin(_ALL_KINDS, [_ABOVE, _BELOW])[:, None]
        cuts = np.where(is_step, splits.step[place], splits.ramp[place])
        products = np.tile(parents[parent], (len(_ALL_KINDS), 1, 1))
        products[:, :, 0] = _coded(column, _ALL_KINDS[:, None], cuts)
        # A step in the index could not be shared out among its columns.
        suits = np.where(is_step, column != self._index, self._bins.n_cuts[column] > 1)
        return np.asarray(products[suits])

    def neighbours(self, products: Indices, stride: int) -> Indices:
        """The same products with one factor dropped, mirrored, straightened or moved."""
        column, kind, cut = _decoded(products)
        last = np.maximum(self._bins.n_cuts[column] - 1, 0)
        others = [
            np.zeros_like(products),
            _coded(column, _MIRRORS[kind], cut),
            _coded(column, np.where(kind >= _RISE, _LINE, kind), cut),
            *(_coded(column, kind, np.clip(cut + step, 0, last)) for step in (-stride, stride)),
        ]
        return np.vstack([with_each_replaced(products, each) for each in others])

    def packed(self, products: Indices) -> PackedPieces:
        column, kind, cut = _decoded(products[products > 0])
        knots = self._bins.edges[column, cut] * (kind != _LINE)
        return PackedPieces.of_factors(np.count_nonzero(products, axis=1), column, kind, knots)

    def factors(self, product: Indices) -> Product:
        return tuple(
            Factor(int(column), KINDS[kind], float(self._bins.edges[column, cut]) if kind else 0.0)
            for column, kind, cut in zip(*_decoded(product[product > 0]), strict=True)
        )
