"""The simulation study of Mo and Liu."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from elearn.errors import invalid
from elearn.numerics.arrays import Floats, Indices


@dataclass(frozen=True)
class Simulated:
    """Patients, and the truth behind them. Arms are 0 to K - 1, and larger outcomes are better."""

    X: Floats  # (n, p)
    treatment: Indices  # (n,)
    y: Floats  # (n,)
    effects: Floats  # (n, K)
    treatment_free_effect: Floats  # (n,)
    propensity: Floats  # (n, K)
    variance: Floats  # (n, K)

    @property
    def best_arm(self) -> Indices:
        return np.asarray(self.effects.argmax(axis=1))

    def misclassification(self, recommended: Indices) -> float:
        """The share of patients not sent to their best arm."""
        return float(np.mean(recommended != self.best_arm))

    def regret(self, recommended: Indices) -> float:
        """The mean outcome lost against the best rule."""
        chosen = self.effects[np.arange(len(recommended)), recommended]
        return float(np.mean(self.effects.max(axis=1) - chosen))


def draw_arms(propensity: Floats, rng: np.random.Generator) -> Indices:
    """One arm for each row of probabilities."""
    passed = rng.random((len(propensity), 1)) > propensity.cumsum(axis=1)[:, :-1]
    return np.asarray(passed.sum(axis=1))


@dataclass(frozen=True, kw_only=True)
class PaperDesign:
    """One scenario of section 5.1, with coefficients drawn from `seed`.

    It follows the authors' code where that differs from the text, since the published figures come
    from the code: coefficients are divided by `sqrt(1 - 1/K)`, and `max(5, K)` covariates are
    active. A `shape` other than linear gives the supplement's nonlinear designs.
    """

    n_covariates: int = 10
    n_arms: int = 3
    misspecified_treatment_free: bool = False
    heteroscedastic: bool = False
    misspecified_propensity: bool = False
    shape: Literal["linear", "cubic", "exponential"] = "linear"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.n_arms < 2 or self.n_covariates < max(5, self.n_arms):
            message = (
                "n_arms must be at least 2, and n_covariates at least max(5, n_arms); "
                f"got {self.n_arms} and {self.n_covariates}."
            )
            raise invalid("invalid_option", message, parameter="n_covariates")

    @cached_property
    def coefficients(self) -> Floats:
        """(1 + p, K), the intercepts first."""
        n_active = 1 + max(5, self.n_arms)
        drawn = np.random.default_rng([self.seed, 0]).normal(size=(n_active, self.n_arms))
        drawn /= np.linalg.norm(drawn, axis=0)
        centered = (drawn - drawn.mean(axis=1, keepdims=True)) / np.sqrt(1 - 1 / self.n_arms)
        return np.pad(centered, ((0, 1 + self.n_covariates - n_active), (0, 0)))

    def draw(self, n_rows: int, random_state: int = 0) -> Simulated:
        """Patients from this design; each `random_state` gives an independent set."""
        rng = np.random.default_rng([self.seed, 1, random_state])
        X = rng.normal(size=(n_rows, self.n_covariates))
        leading = X[:, : self.n_arms]
        shaped, mean = self._shaped(X)
        effects = self.coefficients[0] + shaped @ self.coefficients[1:]
        if self.misspecified_treatment_free:
            treatment_free = np.exp(np.sqrt(2) * leading).mean(axis=1) - np.e
        else:
            treatment_free = (shaped[:, : self.n_arms] - mean).sum(axis=1) / np.sqrt(self.n_arms)
        odds = np.sqrt(np.abs(leading)) if self.misspecified_propensity else np.exp(leading / 2)
        propensity = odds / odds.sum(axis=1, keepdims=True)
        variance = (
            np.exp(2 * np.sqrt(2) * leading) if self.heteroscedastic else np.ones_like(leading)
        )
        arm = draw_arms(propensity, rng)
        own = (np.arange(n_rows), arm)
        y = treatment_free + effects[own] + np.sqrt(variance[own]) * rng.normal(size=n_rows)
        return Simulated(X, arm, y, effects, treatment_free, propensity, variance)

    def _shaped(self, X: Floats) -> tuple[Floats, float]:
        """The covariates as the outcome sees them, and their mean."""
        if self.shape == "exponential":
            return np.exp(np.sqrt(2) * X), np.e
        return (X**3 if self.shape == "cubic" else X), 0.0
