"""Simulated studies with shapes that the paper lacks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from elearn.numerics.arrays import Floats
from elearn.simulation import PaperDesign, Simulated
from elearn.simulation.paper import draw_arms

N_COVARIATES, N_ARMS = 10, 3


def _normal(rng: np.random.Generator, n_rows: int) -> Floats:
    return rng.normal(size=n_rows)


def _student(rng: np.random.Generator, n_rows: int) -> Floats:
    return rng.standard_t(3, n_rows) / np.sqrt(3)


def _skewed(rng: np.random.Generator, n_rows: int) -> Floats:
    return rng.exponential(size=n_rows) - 1


def _independent(rng: np.random.Generator, n_rows: int) -> Floats:
    return rng.normal(size=(n_rows, N_COVARIATES))


def _clinical(rng: np.random.Generator, n_rows: int) -> Floats:
    """Correlated at 0.6 with their neighbours; most are log-normal, and three are yes/no."""
    lags = np.abs(np.subtract.outer(*[np.arange(N_COVARIATES)] * 2))
    latent = _independent(rng, n_rows) @ np.linalg.cholesky(0.6**lags).T
    X = (np.exp(0.7 * latent) - 1.278) / 1.016
    X[:, 3::3] = ((latent[:, 3::3] > 0.524) - 0.3) / 0.458
    return X


@dataclass(frozen=True, kw_only=True)
class Shape:
    """`spread` gives the noise's standard deviation, (n, 1) or for each arm."""

    treatment_free: Callable[[Floats], Floats]
    spread: Callable[[Floats], Floats]
    noise: Callable[[np.random.Generator, int], Floats] = _normal
    covariates: Callable[[np.random.Generator, int], Floats] = _independent
    modifiers: Callable[[Floats], Floats] = lambda X: X
    dense: bool = False


SHAPES = {
    "steps": Shape(
        treatment_free=lambda X: 4 * (X[:, 0] > 0.5) - 3 * (X[:, 1] < 0) + 3 * (abs(X[:, 6]) > 1),
        spread=lambda X: np.where(X[:, 2:5] > 0.3, 4.0, 0.7),
    ),
    "products": Shape(
        treatment_free=lambda X: (
            2 * X[:, 0] * X[:, 1] + X[:, 2] * X[:, 6] + 3 * (X[:, 3] > 0) * (X[:, 7] > 0)
        ),
        spread=lambda X: 0.5 + 1.5 * abs(X[:, :1] * X[:, 4:5]),
    ),
    "heavy tails": Shape(
        treatment_free=lambda X: 2 * np.sin(2 * X[:, 0]) + X[:, 1] ** 2,
        spread=lambda X: 2 * np.exp(0.5 * X[:, 2:3]),
        noise=_student,
    ),
    "skewed, correlated": Shape(
        treatment_free=lambda X: (
            3 * np.log(X[:, 0] + 1.3) + X[:, 1] * X[:, 3] + 2 * np.tanh(X[:, 5])
        ),
        spread=lambda X: (0.3 + abs(X[:, 2:3] + 1.26)) * np.array([0.6, 1.0, 1.8]),
        noise=_skewed,
        covariates=_clinical,
    ),
    "curved effects": Shape(
        treatment_free=lambda X: X[:, 0] ** 2 + np.abs(X[:, 5] + X[:, 6]),
        spread=lambda X: 1.5 * np.exp(0.7 * X[:, 1:2]),
        modifiers=lambda X: 1.5 * np.tanh(1.5 * X) + 0.25 * (X**2 - 1),
    ),
    "many weak effects": Shape(
        treatment_free=lambda X: X.sum(axis=1) / 2,
        spread=lambda X: np.full((len(X), 1), 2.5),
        dense=True,
    ),
}


@dataclass(frozen=True)
class OwnDesign:
    """The paper's confounded assignment and random coefficients, under another shape."""

    shape: str
    seed: int

    def draw(self, n_rows: int, random_state: int = 0) -> Simulated:
        shape, rng = SHAPES[self.shape], np.random.default_rng([self.seed, 2, random_state])
        coefficients = PaperDesign(seed=self.seed).coefficients
        if shape.dense:
            coefficients = np.random.default_rng([self.seed, 3]).normal(0, 0.3, coefficients.shape)
            coefficients -= coefficients.mean(axis=1, keepdims=True)
        X = shape.covariates(rng, n_rows)
        effects = coefficients[0] + shape.modifiers(X) @ coefficients[1:]
        propensity = softmax(X[:, :N_ARMS] / 2, axis=1)
        spread = np.broadcast_to(shape.spread(X), effects.shape)
        arm = draw_arms(propensity, rng)
        own, free = (np.arange(n_rows), arm), shape.treatment_free(X)
        y = free + effects[own] + spread[own] * shape.noise(rng, n_rows)
        return Simulated(X, arm, y, effects, free, propensity, spread**2)


@dataclass(frozen=True)
class RareEvent:
    """Two randomized arms, and `logit risk = -2.2 + x1 ± (0.3 + 0.6 x2) / 2`."""

    seed: int

    def draw(self, n_rows: int, random_state: int = 0) -> Simulated:
        rng = np.random.default_rng([self.seed, 4, random_state])
        X = _independent(rng, n_rows)
        risk = expit(-2.2 + X[:, :1] + np.array([-0.5, 0.5]) * (0.3 + 0.6 * X[:, 1:2]))
        arm, free = rng.integers(2, size=n_rows), risk.mean(axis=1)
        y = 1.0 * (rng.random(n_rows) < risk[np.arange(n_rows), arm])
        return Simulated(
            X, arm, y, risk - free[:, None], free, np.full_like(risk, 0.5), risk * (1 - risk)
        )


@dataclass(frozen=True)
class OneBestArm:
    """The paper's design with its effects replaced: arm 0 leads by `lead` for everyone."""

    paper: PaperDesign
    lead: float

    def draw(self, n_rows: int, random_state: int = 0) -> Simulated:
        drawn = self.paper.draw(n_rows, random_state)
        levels = self.lead * (np.eye(self.paper.n_arms)[0] - 1 / self.paper.n_arms)
        effects = np.tile(levels, (n_rows, 1))
        y = drawn.y + (effects - drawn.effects)[np.arange(n_rows), drawn.treatment]
        free = drawn.treatment_free_effect
        return Simulated(
            drawn.X, drawn.treatment, y, effects, free, drawn.propensity, drawn.variance
        )
