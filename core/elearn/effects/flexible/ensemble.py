"""Averages the folds' fits, and the shapes, into one sum of pieces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elearn.data.sample import Sample
from elearn.effects import constants
from elearn.effects.flexible.cross_fit import CrossFit
from elearn.effects.flexible.fold_fit import FoldFit
from elearn.numerics.arrays import Floats
from elearn.numerics.piece_loops import PackedPieces
from elearn.numerics.pieces import Piece, PieceSum

_ROWS = 1000  # that give the factors' typical values, and weigh the errors
_SKETCH = 80
_MAX_ERRORS = 32
_KEPT_VARIANCE = 0.97

TREATMENT_FREE, EFFECTS = slice(0, 1), slice(1, None)


class _Enrolled(NamedTuple):
    """A fit's pieces that have weight, and their places in the ensemble."""

    fit: FoldFit
    used: list[int]
    places: list[int]


class Ensemble:
    """One part of the fits' weights, averaged over the folds and blended over the shapes."""

    def __init__(
        self, sample: Sample, blend: Sequence[tuple[float, CrossFit]], part: slice
    ) -> None:
        self._sample, self._places = sample, {Piece(()): 0}
        self._indexes = np.array([fit.index for fit in blend[0][1].by_fold])
        self._shares = np.array([share for share, _ in blend])
        self._shapes = [
            [self._enrol(fit, fold, part) for fold, fit in enumerate(cross_fit.by_fold)]
            for _, cross_fit in blend
        ]
        self._weights = np.array(  # (shapes, folds, pieces, outputs)
            [
                [self._placed(each, each.fit.weights[:, part]) for each in shape]
                for shape in self._shapes
            ]
        )
        self._by_fold = np.tensordot(self._shares, self._weights, 1)

    def stored(self, scale: float = 1.0) -> PieceSum:
        return PieceSum.model_construct(
            indexes=self._indexes.tolist(),
            pieces=self._with_typical_values(),
            weights=(scale * self._by_fold.mean(axis=0)).tolist(),
        )

    def errors(self) -> tuple[Floats, float]:
        """(pieces, errors, K - 1): a root of the weights' covariance, and what it leaves out.

        It sums the fits' mean covariance, the folds' scatter, and as a measure of bias the
        blend's distance from the first shape, which is the least smooth.
        """
        mean, n_folds = self._by_fold.mean(axis=0), len(self._by_fold)
        parts = [
            np.swapaxes(self._by_fold - mean, 0, 1) * np.sqrt(constants.BETWEEN_FOLDS / n_folds),
            (self._weights[0].mean(axis=0) - mean)[:, None] * np.sqrt(constants.BETWEEN_SHAPES),
            *(
                self._placed(each, each.fit.errors) * np.sqrt(share / n_folds)
                for share, shape in zip(self._shares, self._shapes, strict=True)
                for each in shape
                if share
            ),
        ]
        values = PackedPieces.of([*self._places]).table(self._inputs())
        root = np.swapaxes(np.concatenate(parts, axis=1), 1, 2)
        kept, left_out = _main_errors(
            root, values @ values.T / values.shape[1], self._sample.rng(12)
        )
        return np.swapaxes(kept, 1, 2), left_out

    def _enrol(self, fit: FoldFit, fold: int, part: slice) -> _Enrolled:
        """Each fold's index becomes an input of its own."""
        index = len(fit.index)
        used = np.flatnonzero(fit.weights[:, part].any(axis=1)).tolist()

        def place(piece: Piece) -> int:
            own = (f._replace(input=index + fold) if f.input == index else f for f in piece.factors)
            return self._places.setdefault(Piece(tuple(own), piece.limits), len(self._places))

        return _Enrolled(fit, used, [place(fit.pieces[at]) for at in used])

    def _placed(self, enrolled: _Enrolled, by_piece: Floats) -> Floats:
        placed = np.zeros((len(self._places), *by_piece.shape[1:]))
        placed[enrolled.places] = by_piece[enrolled.used]
        return placed

    def _inputs(self) -> Floats:
        design = self._sample.design[self._sample.folds.spread(_ROWS)].T
        return np.ascontiguousarray(np.vstack([design, self._indexes @ design]))

    def _with_typical_values(self) -> list[Piece]:
        """A factor's mean; but a line's, or an index's, value for the average patient."""
        factors = [*dict.fromkeys(factor for piece in self._places for factor in piece.factors)]
        alone, inputs = PackedPieces.of([Piece((each,)) for each in factors]), self._inputs()
        weight = self._sample.weight[self._sample.folds.spread(_ROWS)]
        means = alone.table(inputs) @ weight / weight.sum()
        central = alone.table(np.eye(len(inputs), 1))[:, 0]
        width = self._indexes.shape[1]
        filled = {
            each: each._replace(
                typical=middle if each.kind == "line" or each.input >= width else mean
            )
            for each, mean, middle in zip(
                factors, means.round(4).tolist(), central.tolist(), strict=True
            )
        }
        return [Piece(tuple(map(filled.__getitem__, own)), limits) for own, limits in self._places]


def _main_errors(root: Floats, gram: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Of `root` (pieces, K - 1, errors), the combinations that move patients' effects most.

    With them comes the variance that they leave out, for one coded effect of the average patient.
    """
    flat = root.reshape(-1, root.shape[2])
    moved = np.tensordot(gram, root, 1).reshape(flat.shape)
    whole = float(np.sum(flat * moved))
    if flat.shape[1] > _SKETCH:  # a randomized range finder
        basis = np.linalg.qr(flat.T @ (moved @ rng.normal(size=(flat.shape[1], _SKETCH))))[0]
        flat, moved = flat @ basis, moved @ basis
    variances, axes = np.linalg.eigh(flat.T @ moved)
    reached = np.cumsum(variances[::-1])[:_MAX_ERRORS]
    count = min(int(np.searchsorted(reached, _KEPT_VARIANCE * whole)) + 1, len(reached))
    kept = (flat @ axes[:, ::-1][:, :count]).reshape(*root.shape[:2], count)
    return kept, max(whole - reached[count - 1], 0.0) / root.shape[1]
