"""Score tests of whether a fitted model has missed some function of the covariates, a probe.

A row's `score_contribution` (n, c) is its term of the model's estimating equation. If the model is
right, no probe is correlated with it. `screen` and `screen_products` rank many probes cheaply, and
`ScoreTest` gives p-values. It is Rao's test with a sandwich variance (Boos 1992, "On generalized
score tests"), so it needs no model of the noise.
"""

import numpy as np
from scipy.special import chdtrc

from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import interact
from elearn.numerics.moments import Rows

_SPANNED = 1e-9  # with less of its variance left, a probe is one of the model's own columns


def screen(probes: Floats, score_contribution: Floats) -> Floats:
    """(m,): for probes (n, m) that the model does not span, rough chi-squareds on c degrees."""
    variance = np.dot((probes**2).T, (score_contribution**2).mean(axis=1))
    return np.asarray((np.dot(probes.T, score_contribution) ** 2).sum(axis=1) / (variance + 1e-12))


def screen_products(values: Floats, score_contribution: Floats) -> Floats:
    """(m, m): above the diagonal, `screen` for each product of two columns, without making them."""
    squares = sum((values.T @ (values * each[:, None])) ** 2 for each in score_contribution.T)
    variance = (values**2).T @ (values**2 * (score_contribution**2).mean(axis=1, keepdims=True))
    return np.asarray(np.triu(squares / (variance + 1e-12), k=1))


def strongest(statistics: Floats, most: int, least: float = 0.0) -> Indices:
    """(at most `most`, dimensions): the places of the largest statistics above `least`."""
    places = np.argsort(-statistics, axis=None, kind="stable")[:most]
    places = places[statistics.ravel()[places] > least]
    return np.column_stack(np.unravel_index(places, statistics.shape))


class ScoreTest:
    """Solves the linear equation `null`, then tries probes against what it leaves.

    `unit` (n,) names each row's independent unit, such as a patient, whose rows are consecutive.
    """

    def __init__(self, null: Rows, unit: Indices) -> None:
        self._regressors = null.regressors
        instruments = null.regressors if null.instruments is None else null.instruments
        self.instruments = instruments * null.weight[:, None]
        self._inverse = np.linalg.pinv(self.instruments.T @ null.regressors, rcond=1e-12)
        solution = self._inverse @ (null.response @ self.instruments)
        self.residual = (null.response - null.regressors @ solution)[:, None]
        self._firsts = np.flatnonzero(np.diff(unit, prepend=-1))

    def contributions(self, probes: Floats, instrument: Floats) -> Floats:
        """(units, m, c), for each of `probes` (n, m) times a weighted `instrument` (n, c).

        They allow for the null's having been fitted. Under it they sum to standard normals.
        """
        columns = interact(probes, instrument)
        scores = self.instruments @ (columns.T @ self._regressors @ self._inverse).T
        np.subtract(columns, scores, out=scores)  # in place, since the tables are large
        scores *= self.residual
        if len(self._firsts) < len(scores):
            scores = np.add.reduceat(scores, self._firsts)
        variance = np.einsum("ij,ij->j", scores, scores)
        columns *= self.residual
        is_new = variance > _SPANNED * np.einsum("ij,ij->j", columns, columns)
        scores *= is_new / np.sqrt(variance + 1e-300)
        return np.asarray(scores.reshape(len(scores), probes.shape[1], -1))

    def p_values(self, probes: Floats, instrument: Floats) -> Floats:
        """(m,), each on c degrees of freedom."""
        return p_values(self.contributions(probes, instrument))

    def p_values_by_fold(self, probes: Floats, instrument: Floats, starts: Indices) -> Floats:
        """(1 + folds, m): on all rows, then without each of the folds that start at these rows."""
        scores = self.contributions(probes, instrument)
        folds = np.split(scores, np.searchsorted(self._firsts, starts[1:]))
        moments = (np.array(each) for each in zip(*map(_moments, folds), strict=True))
        sums, scatter = (each.sum(axis=0) - np.insert(each, 0, 0.0, axis=0) for each in moments)
        return _chi_squared_tail(sums, scatter)


def p_values(contributions: Floats) -> Floats:
    """(m,), from `ScoreTest.contributions`."""
    return _chi_squared_tail(*_moments(contributions))


def _moments(contributions: Floats) -> tuple[Floats, Floats]:
    by_probe = np.ascontiguousarray(np.moveaxis(contributions, 0, 2))  # (m, c, units)
    return by_probe.sum(axis=2), by_probe @ np.swapaxes(by_probe, 1, 2)


def _chi_squared_tail(sums: Floats, scatter: Floats) -> Floats:
    width = sums.shape[-1]
    solved = np.linalg.solve(scatter + _SPANNED * np.eye(width), sums[..., None])[..., 0]
    return np.asarray(chdtrc(width, (sums * solved).sum(axis=-1)))
