"""One fold's effects: a ridge regression of the outcome, corrected by the efficient equation."""

from dataclasses import dataclass

import numpy as np

from elearn.effects import constants
from elearn.effects.flexible.expansion import Expansion
from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.piece_loops import PackedPieces, PieceScorer
from elearn.numerics.pieces import Piece, PieceSum

_EVIDENCE_STEPS = 6
_FLAT = 1e-6  # the prior precision of what is not penalized


@dataclass(frozen=True)
class FoldFit:
    """Weights on pieces, whose input past the design's columns is `index`."""

    index: Floats  # (design columns,)
    pieces: list[Piece]
    weights: Floats  # (pieces, K): the treatment-free effect's, then the coded effects'
    errors: Floats  # (pieces, independent errors, K - 1)
    n_coefficients: float  # the effects' effective number

    def scorer(self) -> PieceScorer:
        indexes, weights = [self.index.tolist()], self.weights.tolist()
        own = PieceSum.model_construct(indexes=indexes, pieces=self.pieces, weights=weights)
        return PieceScorer(own, len(self.index))


def fit_fold(
    training: FoldRows, expansion: Expansion, index: Floats, power: float, dispersion: float
) -> FoldFit:
    """`power` and `dispersion` turn the working variance into weights."""
    terms, weights = _Terms(training, expansion), training.weights(power) / dispersion
    root, size = np.sqrt(weights), len(expansion.pieces)
    gram, cross = np.zeros((size, size)), np.zeros(size)
    for rows in training.blocks():
        regressors = terms.under(training.coding[training.arm[rows]], rows) * root[rows]
        gram += regressors @ regressors.T
        cross += regressors @ (training.outcome[rows] * root[rows])
    prior = empirical_bayes_precision(gram, cross, np.array(expansion.groups), expansion.penalty)
    first = np.asarray(np.linalg.solve(gram + prior, cross), dtype=float)
    own = terms.in_effects
    step, errors, count = _correction(
        training, terms, first, prior[np.ix_(own, own)], weights, power
    )
    by_piece = terms.by_piece(first[:, None] * terms.loadings, slice(None))
    by_piece[:, 1:] += terms.by_piece(step[:, None] * terms.loadings[own, 1:], own)
    errors = terms.by_piece(errors[:, :, None] * terms.loadings[own, None, 1:], own)
    return FoldFit(index, terms.pieces, by_piece, errors, count)


class _Terms:
    """An expansion's regressors."""

    def __init__(self, training: FoldRows, expansion: Expansion) -> None:
        places = {piece: at for at, piece in enumerate(dict.fromkeys(expansion.pieces))}
        self.pieces, self.loadings = [*places], np.array(expansion.loadings)
        self.in_effects = np.flatnonzero(self.loadings[:, 1:].any(axis=1))
        self._piece_of = np.array([places[piece] for piece in expansion.pieces])
        self._inputs, self._packed = training.inputs, PackedPieces.of(self.pieces)

    def values(self, rows: slice) -> Floats:
        """(coefficients, rows), before the loadings."""
        return self._packed.table(self._inputs, rows).take(self._piece_of, axis=0)

    def under(self, codes: Floats, rows: slice) -> Floats:
        """(coefficients, rows), for the arms with these codes."""
        return np.asarray(
            self.values(rows) * (self.loadings[:, :1] + self.loadings[:, 1:] @ codes.T)
        )

    def by_piece(self, values: Floats, coefficients: slice | Indices) -> Floats:
        sums = np.zeros((len(self.pieces), *values.shape[1:]))
        for piece, each in zip(self._piece_of[coefficients], values, strict=True):
            sums[piece] += each
        return sums


def empirical_bayes_precision(
    gram: Floats, cross: Floats, groups: Indices, penalty: Floats
) -> Floats:
    """The prior precision whose groups' strengths maximize the evidence (MacKay's updates)."""
    sizes = np.bincount(groups)
    typical = np.bincount(groups, gram.diagonal() + 1e-9) / np.maximum(sizes, 1) + 1e-9
    strengths = 0.01 * typical
    for _ in range(_EVIDENCE_STEPS):
        strengths[0] = _FLAT
        prior = penalty * strengths[groups]
        covariance = np.linalg.inv(gram + prior)
        mean = covariance @ cross
        fitted = sizes - np.bincount(groups, np.einsum("ij,ij->i", covariance, prior))
        spread = np.bincount(groups, mean * (penalty @ mean))
        strengths = np.clip(fitted / (spread + 1e-100), 1e-9 * typical, 1e3 * typical)
    strengths[0] = _FLAT
    return np.asarray(penalty * strengths[groups])


def _correction(
    training: FoldRows, terms: _Terms, first: Floats, prior: Floats, weights: Floats, power: float
) -> tuple[Floats, Floats, float]:
    """A step from the outcome model toward the efficient equation's root, which makes the effects
    doubly robust. With it come a root of their sandwich covariance, and their effective number.

    The residual is regressed on the pieces times `e_A - t`, and on whatever more the nuisance
    model knows of the outcome.
    """
    own, root, tilt = terms.in_effects, np.sqrt(weights), training.tilt(power)
    main, coded = terms.loadings[:, 0] * first, terms.loadings[:, 1:] * first[:, None]

    def equation(rows: slice) -> tuple[Floats, Floats]:
        values, mean_code = terms.values(rows), tilt[rows] @ training.coding
        contrast, effects = training.coding[training.arm[rows]] - mean_code, values.T @ coded
        mean = main @ values + (mean_code * effects).sum(axis=1)
        residual = training.outcome[rows] - mean - (contrast * effects).sum(axis=1)
        missed = (tilt[rows] * training.expected[rows]).sum(axis=1) - mean
        regressors = np.vstack([values[own] * (terms.loadings[own, 1:] @ contrast.T), missed])
        return regressors * root[rows], residual * root[rows]

    prior = np.pad(prior, (0, 1))
    prior[-1, -1] = 1.0
    gram, cross = prior.copy(), np.zeros(len(prior))
    for regressors, residual in map(equation, training.blocks()):
        gram += regressors @ regressors.T
        cross += regressors @ residual
    inverse = np.linalg.inv(gram)
    step, scatter = inverse @ cross, prior.copy()
    for rows in training.blocks():
        regressors, residual = equation(rows)
        leverage = training.rows_per_patient * np.einsum(
            "ij,ij->j", inverse @ regressors, regressors
        )
        left = (residual - step @ regressors) / (1 - np.minimum(leverage, constants.MAX_LEVERAGE))
        scores = training.by_patient(regressors * left, rows)
        scatter += scores @ scores.T
    scatter += np.diag(1e-10 * scatter.diagonal())
    count = len(own) - float(np.sum(inverse[:-1] * prior[:-1]))
    return step[:-1], inverse[:-1] @ np.linalg.cholesky(scatter), count
