"""What a yes/no outcome, a count or an amount says about each row's linear predictor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from elearn.effects.relative.link import InverseLink
from elearn.numerics.arrays import Floats

_POWERS = np.linspace(1, 2, 5)  # of the mean in the variance, from Poisson's to the gamma's

Lazy = Callable[[], Floats]  # it takes a pass over the rows, which only a hazard needs


class Working(NamedTuple):
    """Each row's score and Fisher information, before its sampling weight."""

    score: Floats
    information: Floats


class Likelihood(Protocol):
    """In each method, `predictor` is under the arm received, and `weight` is 0 for rows to skip."""

    @property
    def has_dispersion(self) -> bool:
        """Whether the variance is known only up to a factor."""

    def working(self, predictor: Floats, weight: Floats) -> Working: ...

    def link(self, predictor: Lazy, weight: Floats) -> tuple[InverseLink, Floats | float]:
        """The link, and what its own estimation adds to the covariance of the coded ratios."""


@dataclass(frozen=True)
class Bernoulli:
    is_high: Floats
    bounds: tuple[float, float]
    has_dispersion = False

    def working(self, predictor: Floats, weight: Floats) -> Working:
        chance = expit(predictor)
        return Working(self.is_high - chance, chance * (1 - chance))

    def link(self, predictor: Lazy, weight: Floats) -> tuple[InverseLink, float]:
        low, high = self.bounds
        return InverseLink(kind="logit", low=low, span=high - low), 0.0


@dataclass(frozen=True)
class PseudoOutcome:
    """Direct binomial regression (Scheike, Zhang and Gerds, 2008), on a transformed outcome.

    With competing events or late entry, no one hazard ratio gives the mean. `share` is where the
    outcome lies between its bounds, which it may pass, and `precision` allows for censoring.
    """

    share: Floats
    precision: Floats
    bounds: tuple[float, float]
    has_dispersion = True

    def working(self, predictor: Floats, weight: Floats) -> Working:
        chance = expit(predictor)
        return Working(
            self.precision * (self.share - chance), self.precision * chance * (1 - chance)
        )

    def link(self, predictor: Lazy, weight: Floats) -> tuple[InverseLink, float]:
        low, high = self.bounds
        return InverseLink(kind="logit", low=low, span=high - low), 0.0


@dataclass(frozen=True)
class QuasiPoisson:
    """The mean is `typical * exposure * exp(predictor)`, and the variance follows a power of it.

    The power has the best normal pseudo-likelihood (Davidian and Carroll 1987, "Variance function
    estimation"). A wrong one costs precision, not consistency.
    """

    values: Floats
    exposure: Floats
    typical: float
    has_dispersion = True

    def working(self, predictor: Floats, weight: Floats) -> Working:
        unit = self.typical * np.average(self.exposure, weights=weight)
        mean = self.typical * self.exposure * np.exp(predictor.clip(-20, 20)) / unit
        residual, log_mean = self.values / unit - mean, np.average(np.log(mean), weights=weight)

        def loss(power: float) -> float:
            dispersion = np.average(residual**2 / mean**power, weights=weight)
            return float(power * log_mean + np.log(dispersion + 1e-300))

        precision = mean ** (1 - min(_POWERS, key=loss))
        return Working(precision * residual, precision * mean)

    def link(self, predictor: Lazy, weight: Floats) -> tuple[InverseLink, float]:
        return InverseLink(kind="log", span=self.typical), 0.0
