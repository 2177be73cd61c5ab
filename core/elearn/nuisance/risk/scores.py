"""Cross-fitted risk scores: a sparse smooth model, then boosting where that helps."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.risk.boosted import BoostedRisk
from elearn.nuisance.risk.likelihood import CrossFitting, Likelihood, bounded
from elearn.nuisance.risk.smooth import RiskLasso, SmoothScore
from elearn.numerics.arrays import Floats, Indices

_MIN_CASES = 10
_MAX_ROWS = 24_000
_MAX_CELLS = 12_000_000  # of the rows' columns, which are held in memory


@dataclass(frozen=True)
class RiskScores:
    """`by_fold` pairs each fold's scores for the fitted rows with the weights that leave it out.

    They are what a likelihood needs to place that fold's baselines.
    """

    held_out: Floats  # (n, K, periods), under each arm
    by_fold: list[tuple[Floats, Floats]]


class RiskModel(Protocol):
    def __call__(self, sample: Sample, rows: Indices, likelihood: Likelihood, /) -> RiskScores:
        """`likelihood` is about `rows`, which come from `fitted_rows`."""


def fitted_rows(sample: Sample) -> Indices:
    """The rows that risk models learn from: all, or as many from each arm if there are too many."""
    n_plain = sum(not term.curve for term in sample.encoding.terms)
    most = min(_MAX_ROWS, _MAX_CELLS // (1 + n_plain * (sample.n_arms + 4)))
    if sample.n_rows <= most:
        return np.arange(sample.n_rows)
    each, folds = -(-most // (len(sample.folds) * sample.n_arms)), range(len(sample.folds))
    parts = [
        rows.start + np.flatnonzero(sample.arm[rows] == arm)[:each]
        for rows in map(sample.folds.rows, folds)
        for arm in range(sample.n_arms)
    ]
    return np.sort(np.concatenate(parts))


def arm_only_risk(sample: Sample, rows: Indices, likelihood: Likelihood) -> RiskScores:
    """The same risk for everyone in an arm."""
    task, n_periods = _cross_fitting(sample, rows, likelihood), likelihood.at_risk.shape[1]
    by_fold = [(np.zeros((len(rows), n_periods)), weight) for weight in task.training]
    return RiskScores(np.zeros((sample.n_rows, sample.n_arms, n_periods)), by_fold)


def flexible_risk(sample: Sample, rows: Indices, likelihood: Likelihood) -> RiskScores:
    """The risk given the arm and the covariates."""
    if not sample.encoding.terms or likelihood.n_cases < _MIN_CASES:
        return arm_only_risk(sample, rows, likelihood)
    task, score = _cross_fitting(sample, rows, likelihood), SmoothScore(sample)
    columns = score.columns(rows, task.arm)
    loadings = score.loadings(likelihood.at_risk.shape[1])
    coefficients = RiskLasso(task, columns, loadings, score.groups).cross_fit()

    def features(rows: slice | Indices, arm: Indices) -> Floats:
        return np.hstack([sample.design[rows][:, score.plain], sample.indicators[arm]])

    trees = BoostedRisk(task, features(rows, task.arm), columns @ coefficients)

    def held_out(fold: int, block: slice) -> Floats:
        by_arm = [
            score.columns(block, arm) @ coefficients[fold] + trees.added(fold, features(block, arm))
            for arm in np.indices((sample.n_arms, block.stop - block.start))[0]
        ]
        return bounded(np.stack(by_arm, axis=1))

    by_fold = list(zip(trees.scores, task.training, strict=True))
    return RiskScores(sample.folds.gather(held_out), by_fold)


def chance_floor(sample: Sample) -> float:
    """The least chance of being observed that is inverted. It falls as the sample grows."""
    count = sample.n_patients
    return float(np.clip(5 / (np.sqrt(count) * np.log(count)), 0.01, 0.05))


def _cross_fitting(sample: Sample, rows: Indices, likelihood: Likelihood) -> CrossFitting:
    fold = np.searchsorted(sample.folds.bounds, rows, side="right") - 1
    weight = sample.weight[rows]
    training = weight * (fold != np.arange(len(sample.folds))[:, None])
    return CrossFitting(likelihood, sample.arm[rows], weight, training)
