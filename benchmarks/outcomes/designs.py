"""Survival studies whose truth is known. In each, censoring depends on the covariates.

Two follow `type1` and `type3` of grf's `generate_causal_survival_data`. The second has a horizon of
12, not 15, which an arm's follow-up does not always reach.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import softmax

from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.simulation.paper import draw_arms

Times = Callable[[Floats, Indices], Any]  # covariates and arms to a SciPy distribution
_STEPS = 300


@dataclass(frozen=True)
class FollowUp:
    X: Floats
    treatment: Indices
    time: Floats
    event: Mask
    uncensored: Floats


@dataclass(frozen=True)
class Design:
    covariates: Callable[[np.random.Generator, int], Floats]
    propensity: Callable[[Floats], Floats]
    event_time: Times
    censoring_time: Times
    horizon: float

    def draw(self, n_rows: int, seed: int) -> FollowUp:
        rng = np.random.default_rng([seed, n_rows])
        X = self.covariates(rng, n_rows)
        arm = draw_arms(self.propensity(X), rng)
        event = self.event_time(X, arm).rvs(random_state=rng).astype(float)
        censoring = self.censoring_time(X, arm).rvs(random_state=rng)
        return FollowUp(X, arm, np.minimum(event, censoring), event <= censoring, event)

    def truth(self, X: Floats, measure: str = "restricted_mean") -> Floats:
        """(n, K): the measure under each arm."""
        arms = range(self.propensity(X).shape[1])
        curves = [self.event_time(X, np.full(len(X), arm)).sf for arm in arms]
        if measure == "survival_probability":
            return np.column_stack([curve(self.horizon) for curve in curves])
        times = (np.arange(_STEPS)[:, None] + 0.5) * self.horizon / _STEPS
        return np.column_stack([curve(times).mean(axis=0) * self.horizon for curve in curves])


def _uniform(rng: np.random.Generator, n_rows: int) -> Floats:
    return rng.random((n_rows, 15))


def _normal(rng: np.random.Generator, n_rows: int) -> Floats:
    return rng.normal(size=(n_rows, 8))


def _humped(X: Floats) -> Floats:
    treated = (1 + stats.beta.pdf(X[:, 0], 2, 4)) / 4
    return np.column_stack([1 - treated, treated])


def _confounded(n_arms: int) -> Callable[[Floats], Floats]:
    return lambda X: softmax(0.3 * X[:, :n_arms], axis=1)


def _weibull(shape: float | Floats, log_hazard: Floats) -> Any:
    return stats.weibull_min(shape, scale=np.exp(-log_hazard / shape))


def _type1_event(X: Floats, arm: Indices) -> Any:
    low, root = X[:, 0] < 0.5, np.sqrt(X[:, 1])
    untreated = -1.85 - 0.8 * low + 0.7 * root + 0.2 * X[:, 2]
    return stats.lognorm(1, scale=np.exp(untreated + (0.7 - 0.4 * low - 0.4 * root) * arm))


def _type1_censoring(X: Floats, arm: Indices) -> Any:
    low, root = X[:, 0] < 0.5, np.sqrt(X[:, 1])
    return _weibull(2, -1.75 - 0.5 * root + 0.2 * X[:, 2] + (1.15 + 0.5 * low - 0.3 * root) * arm)


def _type3_event(X: Floats, arm: Indices) -> Any:
    return stats.poisson(X[:, 1] ** 2 + X[:, 2] + 6 + 2 * (np.sqrt(X[:, 0]) - 0.3) * arm)


def _proportional_event(X: Floats, arm: Indices) -> Any:
    by_arm = np.choose(arm, [0.0, 0.6 * X[:, 1] - 0.2, 0.5 * X[:, 2] - 0.1])
    return _weibull(1.3, -1.2 + 0.7 * X[:, 0] + 0.3 * X[:, 2] + by_arm)


def _proportional_censoring(X: Floats, arm: Indices) -> Any:
    return _weibull(1, -1.5 + 0.6 * X[:, 0] + 0.4 * X[:, 1] * (arm == 1) + 0.3 * (arm > 0))


def _irregular_event(X: Floats, arm: Indices) -> Any:
    """Hazards cross, and follow a step and a product."""
    by_arm = np.choose(arm, [0.0, np.where(X[:, 1] > 0.3, -0.6, 0.5), 0.4 * X[:, 2]])
    center = 0.7 - 0.6 * X[:, 0] + 0.4 * X[:, 2] * X[:, 3] + by_arm
    return stats.lognorm(np.where(X[:, 4] > 0, 1.3, 0.6), scale=np.exp(center))


def _irregular_censoring(X: Floats, arm: Indices) -> Any:
    """Early for some and late for others, by a product of covariates."""
    is_early = X[:, 0] * np.where(X[:, 3] > -0.5, 1, -1) > 0
    return _weibull(np.where(is_early, 0.6, 2.5), np.where(is_early, -0.5, -3.2) + 0.2 * (arm > 0))


def proportional(n_arms: int) -> Design:
    return Design(_normal, _confounded(n_arms), _proportional_event, _proportional_censoring, 2.5)


def irregular_events(n_arms: int) -> Design:
    return Design(_normal, _confounded(n_arms), _irregular_event, _proportional_censoring, 2.5)


def irregular_censoring(n_arms: int) -> Design:
    return Design(_normal, _confounded(n_arms), _proportional_event, _irregular_censoring, 2.5)


TWO_ARMS = {
    "grf type1": Design(_uniform, _humped, _type1_event, _type1_censoring, 1.5),
    "grf type3": Design(
        _uniform,
        _humped,
        _type3_event,
        lambda X, arm: stats.poisson(12 + np.logaddexp(0, X[:, 2])),
        12.0,
    ),
    "Proportional hazards": proportional(2),
    "Crossing hazards, step effect": irregular_events(2),
}
