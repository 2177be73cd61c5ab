"""Sufficient statistics of a weighted linear problem, one set per fold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices

_WIDE = 200


class Rows(NamedTuple):
    """Rows of `sum weight * instruments * (response - regressors @ b) = 0`.

    Without instruments the regressors stand in, which is weighted least squares.
    """

    regressors: Floats  # (m, d)
    response: Floats  # (m,)
    weight: Floats  # (m,)
    instruments: Floats | None = None  # (m, d)

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        fields = zip(*parts, strict=True)
        return cls._make(None if each[0] is None else np.concatenate(each) for each in fields)


@dataclass(frozen=True)
class Moments:
    """Weighted sums `Z'X` (d, d), `Z'y` (d,) and `y'y`, with the total weight."""

    gram: Floats
    cross: Floats
    square: float
    weight: float

    @classmethod
    def of(cls, rows: Rows) -> Self:
        root = np.sqrt(rows.weight)
        right, response = rows.regressors * root[:, None], rows.response * root
        left = right if rows.instruments is None else rows.instruments * root[:, None]
        # `@` keeps the GIL where its result is small, and so stalls the other folds.
        gram, cross = np.dot(left.T, right), np.dot(response, left)
        return cls(gram, cross, float(response @ response), float(root @ root))

    def __sub__(self, other: "Moments") -> "Moments":
        return Moments(
            self.gram - other.gram,
            self.cross - other.cross,
            self.square - other.square,
            self.weight - other.weight,
        )

    def loss(self, coefficients: Floats) -> Floats:
        """The weighted sum of squared residuals for each row of `coefficients` (m, d)."""
        used: slice | Indices = slice(None)
        if len(self.cross) > _WIDE:  # a penalty leaves most columns at zero
            used = np.flatnonzero(coefficients.any(axis=0))
        own = coefficients[:, used]
        fitted = ((own @ self.gram[used][:, used] - 2 * self.cross[used]) * own).sum(axis=-1)
        return np.asarray(self.square + fitted)

    def solve(self) -> Floats:
        """The unpenalized solution; the shortest one where there are many."""
        return np.asarray(np.linalg.lstsq(self.gram, self.cross, rcond=1e-13)[0], dtype=float)


def total(parts: Iterable[Moments]) -> Moments:
    """The sum, always added in the same order."""
    remaining = iter(parts)
    whole = next(remaining)
    for at, part in enumerate(remaining):
        # After the first sum the table is its own, and a wide one is dear to allocate.
        gram = np.add(whole.gram, part.gram, out=whole.gram if at else None)
        whole = Moments(
            gram, whole.cross + part.cross, whole.square + part.square, whole.weight + part.weight
        )
    return whole


def leave_each_out(folds: Sequence[Moments]) -> list[Moments]:
    """For each fold, the moments of all the others."""
    whole = total(folds)
    return [whole - fold for fold in folds]
