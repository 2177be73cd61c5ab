"""Averages the folds' members, and the shapes, into one sum of pieces."""

from collections.abc import Sequence

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.flexible.member import Member
from elearn.effects.flexible.members import Members
from elearn.numerics.arrays import Floats
from elearn.numerics.piece_loops import PackedPieces
from elearn.numerics.pieces import Piece, PieceSum

_ROWS = 1000  # that give the factors' typical values, and weigh the errors
_SKETCH = 256
_MAX_ERRORS = 32
_KEPT_VARIANCE = 0.97
_BETWEEN_FOLDS = 1.5  # the folds share most of their rows, so their scatter is too small

TREATMENT_FREE, EFFECTS = slice(0, 1), slice(1, None)


class Ensemble:
    """One part of the members' weights, averaged over the folds and blended over the shapes."""

    def __init__(self, sample: Sample, blend: Sequence[tuple[float, Members]], part: slice) -> None:
        self._sample, self._places = sample, {Piece(()): 0}
        self._indexes = np.array([member.index for member in blend[0][1].by_fold])
        self._members = [
            (share, fold, member, *self._enrol(member, fold, part))
            for share, members in blend
            for fold, member in enumerate(members.by_fold)
        ]
        self._part = part

    def stored(self, scale: float = 1.0) -> PieceSum:
        return PieceSum.model_construct(
            indexes=self._indexes.tolist(),
            pieces=self._with_typical_values(),
            weights=(scale * self._by_fold().mean(axis=0)).tolist(),
        )

    def errors(self) -> tuple[Floats, float]:
        """(pieces, errors, K - 1): a root of the members' mean covariance plus the folds' scatter.

        It keeps the directions that move patients' effects most. With it comes the variance left
        out, for each coded effect of the average patient.
        """
        by_fold = self._by_fold()
        parts = [
            np.swapaxes(by_fold - by_fold.mean(axis=0), 0, 1)
            * np.sqrt(_BETWEEN_FOLDS / len(by_fold))
        ]
        for share, _, member, used, places in self._members:
            parts.append(np.zeros((len(self._places), *member.errors.shape[1:])))
            parts[-1][places] = member.errors[used] * np.sqrt(share / len(by_fold))
        root = np.swapaxes(np.concatenate(parts, axis=1), 1, 2)  # (pieces, K - 1, errors)
        values = PackedPieces.of([*self._places]).table(self._inputs())
        moved = np.tensordot(values @ values.T / values.shape[1], root, 1).reshape(
            -1, root.shape[2]
        )
        flat, whole = root.reshape(moved.shape), float(np.sum(root.reshape(moved.shape) * moved))
        if flat.shape[1] > _SKETCH:  # a randomized range finder
            draws = self._sample.rng(12).normal(size=(flat.shape[1], _SKETCH // 4))
            basis = np.linalg.qr(flat.T @ (moved @ draws))[0]
            flat, moved = flat @ basis, moved @ basis
        variances, axes = np.linalg.eigh(flat.T @ moved)
        reached = np.cumsum(variances[::-1])
        count = min(
            int(np.searchsorted(reached, _KEPT_VARIANCE * whole)) + 1, _MAX_ERRORS, len(axes)
        )
        kept = (flat @ axes[:, ::-1][:, :count]).reshape(*root.shape[:2], count)
        return np.swapaxes(kept, 1, 2), max(whole - reached[count - 1], 0.0) / root.shape[1]

    def _enrol(self, member: Member, fold: int, part: slice) -> tuple[list[int], list[int]]:
        """Which of its pieces have weight, and their places. Each fold's index is its own input."""
        index, used = (
            len(member.index),
            np.flatnonzero(member.weights[:, part].any(axis=1)).tolist(),
        )

        def renumbered(piece: Piece) -> Piece:
            own = (f._replace(input=index + fold) if f.input == index else f for f in piece.factors)
            return Piece(tuple(own), piece.limits)

        return used, [self._place(renumbered(member.pieces[at])) for at in used]

    def _place(self, piece: Piece) -> int:
        return self._places.setdefault(piece, len(self._places))

    def _by_fold(self) -> Floats:
        width = self._members[0][2].weights[:, self._part].shape[1]
        weights = np.zeros((len(self._indexes), len(self._places), width))
        for share, fold, member, used, places in self._members:
            weights[fold, places] += share * member.weights[used, self._part]
        return weights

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
