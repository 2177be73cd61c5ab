"""Studies with several outcomes, competing events or late entry, whose truth is known.

Each has covariates that drive the treatment, the outcomes and censoring alike.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtr, softmax

from elearn.numerics.arrays import Floats, Indices
from elearn.simulation.paper import draw_arms

HORIZON = 2.0
CAUSES = ("heart", "other")
_N_COVARIATES = 6


def patients(n_rows: int, rng: np.random.Generator, n_arms: int = 3) -> tuple[Floats, Indices]:
    X = rng.normal(size=(n_rows, _N_COVARIATES))
    return X, draw_arms(softmax(0.3 * X[:, :n_arms], axis=1), rng)


def _censoring(X: Floats, arm: Indices, rng: np.random.Generator) -> Floats:
    return rng.exponential(np.exp(1.6 - 0.6 * X[:, 0] - 0.3 * (arm > 0)))


def _received(per_arm: Floats, arm: Indices) -> Floats:
    return np.asarray(per_arm[..., np.arange(len(arm)), arm])


def _event_rates(X: Floats) -> Floats:
    """(n, 3)."""
    by_arm = np.column_stack([0 * X[:, 0], 0.5 * X[:, 1] - 0.5, np.full(len(X), -0.7)])
    return np.asarray(np.exp(-1.3 + 0.6 * X[:, [0]] + 0.3 * X[:, [2]] + by_arm))


def cause_rates(X: Floats) -> Floats:
    """(3 causes, n, 3 arms): the event's hazard, then those of `CAUSES`."""
    heart = np.exp(-2.1 + 0.4 * X[:, [0]] + 0.5 * X[:, [3]] + [0.0, 0.0, 0.7])
    other = np.exp(-2.4 + 0.5 * X[:, [2]] + [0.0, 0.2, 0.0])
    return np.array([_event_rates(X), heart, other])


def incidences(X: Floats, time: float = HORIZON) -> Floats:
    """(3 causes, n, 3 arms)."""
    rates = cause_rates(X)
    return np.asarray(rates / rates.sum(axis=0) * -np.expm1(-rates.sum(axis=0) * time))


def competing_study(n_rows: int, seed: int) -> dict[str, Any]:
    """The arguments of `fit`."""
    rng = np.random.default_rng([seed, 1])
    X, arm = patients(n_rows, rng)
    times = np.vstack(
        [rng.exponential(1 / _received(cause_rates(X), arm)), _censoring(X, arm, rng)]
    )
    first = times.argmin(axis=0)
    competing = np.array([None, *CAUSES, None])[first]
    return {
        "X": X,
        "y": times.min(0),
        "treatment": arm,
        "event": first == 0,
        "competing": competing,
    }


def untreated_rates(X: Floats) -> Floats:
    return np.asarray(np.exp(-0.9 + 0.7 * X[:, 0] + 0.3 * X[:, 2]))


def late_entry_study(n_rows: int, seed: int) -> dict[str, Any]:
    """Two randomized arms without any effect. Arm 1 is seen only from a later time, if alive."""
    rng = np.random.default_rng([seed, 2])
    X, arm = rng.normal(size=(n_rows, _N_COVARIATES)), rng.integers(0, 2, n_rows)
    event, start = rng.exponential(1 / untreated_rates(X)), arm * rng.uniform(0, 1.2, n_rows)
    time = np.minimum(event, start + _censoring(X, arm, rng))
    study = {"X": X, "y": time, "treatment": arm, "event": time == event, "start": start}
    return {name: values[event > start] for name, values in study.items()}


@dataclass(frozen=True)
class BenefitAndHarms:
    """Event-free survival, a bleed and a symptom score, which one latent normal ties together."""

    correlation: float = 0.6
    tradeoffs: tuple[float, float] = (0.8, 0.04)

    @staticmethod
    def means(X: Floats) -> Floats:
        """(3 outcomes, n, 3 arms)."""
        bleed = expit(-2.2 + 0.7 * X[:, [3]] + [0.0, 0.3, 0.9])
        symptoms = X[:, [0]] + 0.5 * X[:, [4]] + np.outer(0.5 + 0.8 * X[:, 4], [0, 1, 0])
        return np.array([np.exp(-HORIZON * _event_rates(X)), bleed, 2 * symptoms])

    def net(self, X: Floats) -> Floats:
        return np.asarray(np.tensordot([1, *np.negative(self.tradeoffs)], self.means(X), 1))

    def draw(self, n_rows: int, seed: int) -> tuple[dict[str, Any], Floats, Floats]:
        """The arguments of `fit` for survival, then the bleeds and the symptoms."""
        rng = np.random.default_rng([seed, 3])
        X, arm = patients(n_rows, rng)
        size = abs(self.correlation)
        frailty = size**0.5 * rng.normal(size=n_rows) * [[np.sign(self.correlation)], [1], [1]]
        frailty += (1 - size) ** 0.5 * rng.normal(size=(3, n_rows))
        event = -np.log(ndtr(frailty[0])) / _received(_event_rates(X), arm)
        time, means = np.minimum(event, _censoring(X, arm, rng)), _received(self.means(X), arm)
        survival = {"X": X, "y": time, "treatment": arm, "event": time == event}
        return survival, 1.0 * (ndtr(-frailty[1]) < means[1]), means[2] + 4 * frailty[2]
