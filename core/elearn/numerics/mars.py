"""Multivariate adaptive regression splines (Friedman), with products of up to two hinges."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from elearn.numerics.arrays import Floats

_MAX_TERMS = 21
_MAX_KNOTS = 15
_MAX_CANDIDATES = 1000  # wide designs get fewer knots for each column
_MIN_SUPPORT = 10  # rows on which a new term is not zero
_WORTHWHILE = 1e-3  # the share of the variance that a step must explain
_KNOT_COST = 3.0  # degrees of freedom, in generalized cross-validation


class Hinge(NamedTuple):
    """`max(side * (x[column] - knot), 0)`."""

    column: int
    knot: float
    side: int


Term = tuple[Hinge, ...]


@dataclass(frozen=True)
class Mars:
    terms: list[Term]
    coefficients: Floats

    @classmethod
    def fit(cls, features: Floats, response: Floats) -> Self:
        grown = _forward_pass(features, response)
        terms = _backward_pass(grown, _columns(grown, features), response)
        return cls(
            terms, np.asarray(np.linalg.lstsq(_columns(terms, features), response)[0], float)
        )

    def __call__(self, features: Floats) -> Floats:
        return _columns(self.terms, features) @ self.coefficients


def _columns(terms: list[Term], features: Floats) -> Floats:
    columns = np.ones((len(features), len(terms)))
    for at, term in enumerate(terms):
        for column, knot, side in term:
            columns[:, at] *= np.maximum(side * (features[:, column] - knot), 0)
    return columns


class _Candidates:
    """A rising and a falling hinge at each knot of each column."""

    def __init__(self, features: Floats) -> None:
        count = int(np.clip(_MAX_CANDIDATES // features.shape[1], 2, _MAX_KNOTS))
        quantiles = np.quantile(features, np.arange(count) / count, axis=0, method="lower")
        knots = [np.unique(each) for each in quantiles.T]
        self.column = np.repeat(np.arange(len(knots)), [len(each) for each in knots])
        self.knot = np.concatenate(knots)
        past = features[:, self.column] - self.knot
        self._hinges = np.hstack([np.maximum(past, 0), np.maximum(-past, 0)])
        self._squares, self._nonzero = self._hinges**2, (self._hinges > 0).astype(np.float32)

    def gains(self, parent: Floats, basis: Floats, residual: Floats) -> Floats:
        """The squared error that each pair, times `parent`, removes beyond an orthonormal basis."""
        size = parent**2 @ self._squares
        is_supported = (parent > 0).astype(np.float32) @ self._nonzero >= _MIN_SUPPORT
        products = (np.column_stack([residual, basis]) * parent[:, None]).T @ self._hinges
        products *= is_supported
        least = np.split(np.where(is_supported, 1e-8 * size, np.inf), 2)
        score, spanned = np.split(products[0], 2), np.split(products[1:], 2, axis=1)
        left = np.split(size - (products[1:] ** 2).sum(axis=0), 2)
        rising = np.where(left[0] > least[0], left[0], np.inf)
        shared = -(spanned[0] * spanned[1]).sum(axis=0)  # the two hinges never overlap
        falling = left[1] - shared**2 / rising
        falling = np.where(falling > least[1], falling, np.inf)
        return np.asarray(
            score[0] ** 2 / rising + (score[1] - shared * score[0] / rising) ** 2 / falling
        )


def _forward_pass(features: Floats, response: Floats) -> list[Term]:
    candidates = _Candidates(features)
    terms: list[Term] = [()]
    basis = np.full((len(response), 1), len(response) ** -0.5)
    enough = _WORTHWHILE * len(response) * response.var()
    while len(terms) + 2 <= _MAX_TERMS:
        residual = response - basis @ (response @ basis)
        parents = [term for term in terms if len(term) < 2]
        gains = np.array(
            [candidates.gains(each, basis, residual) for each in _columns(parents, features).T]
        )
        for row, parent in zip(gains[1:], parents[1:], strict=True):
            row[candidates.column == parent[0].column] = 0.0
        chosen, at = np.unravel_index(gains.argmax(), gains.shape)
        n_terms = len(terms)
        for side in (1, -1) if gains[chosen, at] > enough else ():
            term = (*parents[chosen], Hinge(candidates.column[at], candidates.knot[at], side))
            column = _columns([term], features)[:, 0]
            new = column - basis @ (column @ basis)
            if np.count_nonzero(column) >= _MIN_SUPPORT and new @ new > 1e-8 * column @ column:
                terms.append(term)
                basis = np.column_stack([basis, new / np.linalg.norm(new)])
        if len(terms) == n_terms:
            break
    return terms


def _backward_pass(terms: list[Term], columns: Floats, response: Floats) -> list[Term]:
    """Drop the least useful term again and again, and keep the best set by GCV."""
    columns = columns / np.linalg.norm(columns, axis=0)
    gram, cross = columns.T @ columns, response @ columns
    kept, scored = list(range(len(terms))), []
    while kept:
        inverse = np.linalg.pinv(gram[np.ix_(kept, kept)], hermitian=True)
        coefficients = inverse @ cross[kept]
        error = max(response @ response - coefficients @ cross[kept], 0.0)
        spare = len(response) - len(kept) - _KNOT_COST * (len(kept) - 1) / 2
        scored.append((error / spare**2 if spare > 0 else np.inf, len(kept), kept.copy()))
        loss = (coefficients**2 / inverse.diagonal())[1:]
        del kept[1 + int(loss.argmin()) if len(loss) else 0]
    return [terms[at] for at in min(scored)[2]]
