"""Shallow trees on what the smooth risk score left: steps, products and crossing hazards."""

from typing import Any

import lightgbm
import numpy as np

from elearn.nuisance.risk.likelihood import CrossFitting
from elearn.numerics.arrays import Floats

_MIN_ROWS = 200
_ROUNDS_AT_ONCE = 8
_MAX_ROUNDS = 96
_EVIDENCE = 2.0  # the held-out log-likelihood that a batch of rounds must gain
_WORTHWHILE = 0.001  # and the least gain for each row
_SETTINGS = {
    "objective": "none",
    "learning_rate": 0.2,
    "num_leaves": 6,
    "min_data_in_leaf": 0,
    "min_sum_hessian_in_leaf": 5.0,
    "lambda_l2": 5.0,
    "max_delta_step": 2.0,
    "max_bin": 31,
    "feature_pre_filter": False,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
}


class BoostedRisk:
    """For each fold, trees fitted without it. The folds stop together, on their held-out loss.

    `scores` (folds, rows, periods) starts as the smooth fit, and ends with the trees added.
    """

    def __init__(self, task: CrossFitting, features: Floats, scores: Floats) -> None:
        self.scores, self._rounds = scores, 0
        if len(features) < _MIN_ROWS:
            return
        inputs = self._by_period(features)[task.likelihood.at_risk.ravel()]
        data = lightgbm.Dataset(inputs, params=_SETTINGS)
        self._runs = [_Run(task, fold, data, smooth) for fold, smooth in enumerate(scores)]
        loss = sum(task.held_out_loss(*each) for each in enumerate(scores))
        while self._rounds < _MAX_ROUNDS:
            scores = np.array([run.advance() for run in self._runs])
            gain = loss - sum(task.held_out_loss(*each) for each in enumerate(scores))
            if not gain > max(_EVIDENCE, _WORTHWHILE * len(features)):
                break
            self.scores, self._rounds, loss = scores, self._rounds + _ROUNDS_AT_ONCE, loss - gain

    def added(self, fold: int, features: Floats) -> Floats:
        """(rows, periods): what the fold's trees add to the smooth score."""
        if not self._rounds:
            return np.zeros((len(features), self.scores.shape[2]))
        inputs, booster = self._by_period(features), self._runs[fold].booster
        added = booster.predict(inputs, num_iteration=self._rounds, num_threads=1)
        return np.asarray(added).reshape(len(features), -1)

    def _by_period(self, features: Floats) -> Floats:
        n_periods = self.scores.shape[2]
        periods = np.tile(np.arange(n_periods), len(features))
        return np.column_stack([np.repeat(features, n_periods, axis=0), periods])


class _Run:
    """One fold's booster. The fold's own rows have no weight, so they shape no tree."""

    def __init__(
        self, task: CrossFitting, fold: int, data: lightgbm.Dataset, smooth: Floats
    ) -> None:
        self._likelihood, self._weight = task.likelihood, task.training[fold]
        self._smooth = self._scores = smooth
        self._at_risk = np.flatnonzero(task.likelihood.at_risk)
        self.booster = lightgbm.Booster(_SETTINGS, data)

    def advance(self) -> Floats:
        """The scores after some more rounds."""
        for _ in range(_ROUNDS_AT_ONCE):
            self.booster.update(fobj=self._derivatives)
            self.booster.eval_train(self._keep)
        return self._scores

    def _keep(self, added: Any, _: lightgbm.Dataset) -> list[tuple[str, float, bool]]:
        """As a metric, this is handed the running sum of the trees, which spares predicting it."""
        self._scores = self._smooth.copy()
        self._scores.ravel()[self._at_risk] += added
        return []

    def _derivatives(self, *_: object) -> tuple[Floats, Floats]:
        fit = self._likelihood(self._scores, self._weight)
        return -fit.descent.ravel()[self._at_risk], fit.curvature.ravel()[self._at_risk]
