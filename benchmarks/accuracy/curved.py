"""Simulated studies whose effects are not linear, some made to tempt a sure and wrong answer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from elearn.numerics.arrays import Floats
from elearn.simulation import Simulated
from elearn.simulation.paper import draw_arms

Generator = np.random.Generator


def _normal(rng: Generator, n_rows: int) -> Floats:
    return rng.normal(size=(n_rows, 6))


def _skewed(rng: Generator, n_rows: int) -> Floats:
    """Ten log-normal and yes/no covariates, correlated at 0.6 with their neighbours."""
    lags = np.abs(np.subtract.outer(np.arange(10), np.arange(10)))
    latent = rng.normal(size=(n_rows, 10)) @ np.linalg.cholesky(0.6**lags).T
    X = np.exp(0.6 * latent) - 1.2
    X[:, 3::3] = latent[:, 3::3] > 0.5
    return X


def _arms(free: Floats, *effects: Floats | float) -> Floats:
    """Mean outcomes (n, K), from the first arm's and each other arm's lead over it."""
    return np.column_stack([free, *(free + each for each in effects)])


def _confounded(X: Floats, n_arms: int) -> Floats:
    return softmax(X[:, :n_arms] / 2, axis=1)


def _trial(X: Floats, n_arms: int) -> Floats:
    return np.full((len(X), n_arms), 1 / n_arms)


def _by_sickness(sick: Callable[[Floats], Floats]) -> "Curved":
    """The sick are treated three times as often and do much worse; treatment helps a little."""
    return Curved(
        3000,
        lambda X: _arms(0.5 * X[:, 2] - 3.0 * sick(X), 0.25),
        assignment=lambda X, _: np.array([0.75, 0.25]) + np.outer(sick(X), [-0.5, 0.5]),
    )


@dataclass(frozen=True)
class Curved:
    """`outcome` draws from the received arm's mean, given the covariates."""

    n_rows: int
    means: Callable[[Floats], Floats]
    outcome: Callable[[Generator, Floats, Floats], Floats] = lambda rng, mean, _: rng.normal(mean)
    covariates: Callable[[Generator, int], Floats] = _normal
    assignment: Callable[[Floats, int], Floats] = _confounded

    def draw(self, seed: int, n_rows: int | None = None) -> Simulated:
        n_rows = n_rows or self.n_rows
        rng = np.random.default_rng([seed, 7, n_rows])
        X = self.covariates(rng, n_rows)
        means = self.means(X)
        propensity, free = self.assignment(X, means.shape[1]), means.mean(axis=1)
        arm = draw_arms(propensity, rng)
        y = self.outcome(rng, means[np.arange(n_rows), arm], X)
        unknown = np.full_like(means, np.nan)
        return Simulated(X, arm, y, means - free[:, None], free, propensity, unknown)


CURVED = {
    "steps, 3 arms": Curved(
        2000,
        lambda X: _arms(
            X[:, 0] + np.abs(X[:, 1]),
            2.0 * (X[:, 0] > 0.5) - 0.6,
            1.5 * (np.abs(X[:, 2]) < 0.7) * (X[:, 3] > -0.5) - 0.4,
        ),
    ),
    "products, 4 arms": Curved(
        3000,
        lambda X: _arms(
            X[:, 0] * X[:, 4], X[:, 0] * X[:, 1], 0.5 * X[:, 2], X[:, 3] * np.sign(X[:, 4])
        ),
    ),
    "waves, small": Curved(
        400, lambda X: _arms(X[:, 0] + np.cos(X[:, 2]), 1.5 * np.sin(1.5 * X[:, 0] + X[:, 1]))
    ),
    "a bump, 3 arms": Curved(
        1200,
        lambda X: _arms(
            np.tanh(X[:, :3].sum(axis=1)),
            3 * np.exp(-(X[:, :2] ** 2).sum(axis=1) / 2) - 1.3,
            np.tanh(2 * X[:, 2]),
        ),
    ),
    "a line and a step": Curved(
        2000, lambda X: _arms(X.sum(axis=1) / 2, X[:, 1:] @ np.full(5, 0.2) + 1.0 * (X[:, 0] > 0.8))
    ),
    "skewed, heavy tails, 3 arms": Curved(
        2000,
        lambda X: _arms(
            2 * np.log(X[:, 0] + 1.25) + X[:, 1] * X[:, 3],
            1 - 2 * np.abs(X[:, 1]).clip(max=1.5),
            2 * X[:, 6] * np.tanh(2 * X[:, 4]),
        ),
        outcome=lambda rng, mean, X: mean + rng.standard_t(3, len(X)) * (0.8 + 0.4 * X[:, 2]),
        covariates=_skewed,
    ),
    "yes/no, 3 arms": Curved(
        4000,
        lambda X: expit(
            _arms(0.7 * X[:, 0] - 1, 0.8 * (1 - X[:, 1] ** 2), 1.5 * (X[:, 2] > 0) - 0.8)
        ),
        outcome=lambda rng, mean, _: 1.0 * (rng.random(len(mean)) < mean),
    ),
}
TEMPTING = {
    "a noisy subgroup is harmed": Curved(
        3000,
        lambda X: _arms(X[:, 1], np.where(X[:, 0] > 1, -2, 0.5)),
        outcome=lambda rng, mean, X: rng.normal(mean, np.where(X[:, 0] > 1, 4, 0.5)),
        assignment=_trial,
    ),
    "a small, noisy corner is harmed": Curved(
        3000,
        lambda X: _arms(X[:, 1], np.where(X[:, 2:4].min(axis=1) > 0.5, -1.5, 0.5)),
        outcome=lambda rng, mean, X: rng.normal(
            mean, np.where(X[:, 2:4].min(axis=1) > 0.5, 4, 0.6)
        ),
        assignment=_trial,
    ),
    "counts, reversed for the sickest": Curved(
        3000,
        lambda X: np.exp(
            _arms(1.3 + 0.6 * X[:, 0] + 0.3 * X[:, 1], np.where(X[:, 0] > 1, 0.3, -0.3))
        ),
        outcome=lambda rng, mean, _: 1.0 * rng.negative_binomial(2, 2 / (2 + mean)),
        assignment=_trial,
    ),
    "counts, reversed gradually": Curved(
        3000,
        lambda X: np.exp(_arms(1.3 + 0.5 * (X[:, 0] + X[:, 1]), 0.2 * (X[:, 0] + X[:, 1]) - 0.3)),
        outcome=lambda rng, mean, _: 1.0 * rng.negative_binomial(1.5, 1.5 / (1.5 + mean)),
        assignment=_trial,
    ),
    "sickness is a product": _by_sickness(lambda X: X[:, 0] * X[:, 1] > 0.3),
    "sickness is a gap": _by_sickness(lambda X: np.abs(X[:, 0] - X[:, 1]) > 1.4),
}
