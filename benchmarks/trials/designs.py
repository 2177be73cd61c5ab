"""Simulated trials on real covariates. Each dataset draws its own risk factors and modifier."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple
from zlib import crc32

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtr, softmax

from benchmarks.trials.datasets import Trial, covariates
from elearn.numerics.arrays import Floats, Indices
from elearn.simulation.paper import draw_arms

SOURCES = ("GUSTO-I", "IST", "colon")
UNSEEN_SOURCES = ("ACTG 175", "NHEFS", "ACIC")
HORIZON = 5.0
N_TESTED = 1000

_LOG_RATIO = np.log(0.67)
_TIMES = (np.arange(200) + 0.5) * HORIZON / 200


class Patients(NamedTuple):
    """What a truth may depend on. Each of the three scores has a variance of one."""

    X: Floats
    risk: Floats
    modifier: Floats
    curved: Floats


class Simulated(NamedTuple):
    """A trial, and other patients with their true mean outcome under each arm."""

    trial: Trial
    X: Floats
    truth: Floats


@dataclass(frozen=True)
class Design:
    """`truth` takes the patients and each arm's dose (K,), which is 0 for the control."""

    name: str
    outcome: Callable[[Floats, Indices, np.random.Generator], tuple[Trial, Floats]]
    truth: Callable[[Patients, Floats], Floats]
    n_rows: int = 4000
    n_arms: int = 2
    confounder: Callable[[Patients], Floats] | None = None
    propensity: Literal["estimated", "known", "ignored"] = "estimated"
    sources: tuple[str, ...] = SOURCES

    def draw(self, seed: int) -> Simulated:
        """The seeds go through the sources in turn."""
        rng = np.random.default_rng([seed, crc32(self.name.encode())])
        patients = _patients(self.sources[seed % len(self.sources)], self.n_rows + N_TESTED, rng)
        doses = np.array([0.0, 1.0, 0.5, 0.0][: self.n_arms])
        lean = self.confounder(patients) if self.confounder else np.zeros(len(patients.X))
        arm = draw_arms(chances := softmax(0.8 * lean[:, None] * doses, axis=1), rng)
        drawn, means = self.outcome(self.truth(patients, doses), arm, rng)
        seen = slice(self.n_rows)
        known = {name: values[seen] for name, values in drawn.known.items()}
        known |= {"propensities": chances[seen]} if self.propensity == "known" else {}
        options = drawn.options | (
            {"propensity": "randomized"} if self.propensity == "ignored" else {}
        )
        trial = Trial(patients.X[seen], drawn.y[seen], arm[seen], options, known)
        return Simulated(trial, patients.X[self.n_rows :], means[-N_TESTED:])


def _patients(source: str, count: int, rng: np.random.Generator) -> Patients:
    X = rng.choice(covariates(source), count)
    tame = X.clip(-3, 3)
    # As in real trials, a few risk factors matter most, and age is one of them.
    slopes = rng.choice([-1, 1], X.shape[1]) * rng.exponential(size=X.shape[1])
    slopes[0] = 2.0
    risk = _standard(X @ slopes)
    bends = _standard(tame[:, 0] ** 2) + _standard(np.abs(tame[:, 1])) + tame[:, 0] * tame[:, 2]
    modifier = rng.choice([-1, 1]) * X[:, rng.integers(3)]
    return Patients(X, risk, modifier, _standard(risk + 0.5 * bends))


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()


def _yes_no(risks: Floats, arm: Indices, rng: np.random.Generator) -> tuple[Trial, Floats]:
    y = rng.random(len(arm)) < risks[np.arange(len(arm)), arm]
    return Trial(None, y.astype(float), arm, {"direction": "minimize"}), risks


def _survival(truth: Floats, arm: Indices, rng: np.random.Generator) -> tuple[Trial, Floats]:
    """Weibull times, from (2, n, K): the cumulative hazard at the horizon, and the shape."""
    hazard, shape = truth[:, np.arange(len(arm)), arm]
    time = HORIZON * (rng.exponential(size=len(arm)) / hazard) ** (1 / shape)
    followed = rng.uniform(0.3, 2, len(arm)) * HORIZON
    tested = truth[:, -N_TESTED:, :, None]
    curves = np.exp(-tested[0] * (_TIMES / HORIZON) ** tested[1])
    known = {"event": time <= followed}
    trial = Trial(None, np.minimum(time, followed), arm, {"horizon": HORIZON}, known)
    return trial, HORIZON * curves.mean(axis=2)


def _counts(rates: Floats, arm: Indices, rng: np.random.Generator) -> tuple[Trial, Floats]:
    exposure, frailty = rng.uniform(0.2, 2, len(arm)), rng.gamma(2, 1 / 2, len(arm))
    y = rng.poisson(rates[np.arange(len(arm)), arm] * exposure * frailty)
    return Trial(None, y, arm, {"direction": "minimize"}, {"exposure": exposure}), rates


def _costs(means: Floats, arm: Indices, rng: np.random.Generator) -> tuple[Trial, Floats]:
    y = means[np.arange(len(arm)), arm] * rng.lognormal(-0.5, 1, len(arm))
    return Trial(None, y, arm, {"direction": "minimize"}), means


def _risks(score: Floats, log_ratios: Floats, events: float = 0.16) -> Floats:
    """A slope of 1.1 gives an area under the curve near 0.77."""
    level = brentq(lambda level: expit(level + 1.1 * score).mean() - events, -9, 9)
    return expit(level + 1.1 * score[:, None] + log_ratios)


def _one_ratio(patients: Patients, doses: Floats) -> Floats:
    return _risks(patients.risk, _LOG_RATIO * doses)


def _modified(patients: Patients, doses: Floats) -> Floats:
    return (_LOG_RATIO + 0.4 * patients.modifier[:, None]) * doses


def _modified_ratio(patients: Patients, doses: Floats) -> Floats:
    return _risks(patients.risk, _modified(patients, doses))


def _many_modifiers(patients: Patients, doses: Floats) -> Floats:
    return _risks(patients.risk, (_LOG_RATIO + 0.4 * _standard(patients.X.sum(1))[:, None]) * doses)


def _step(patients: Patients, doses: Floats) -> Floats:
    step = np.where(np.abs(patients.X[:, :1]) > 0.7, 1.0, -1.0)
    return _risks(patients.risk, step * doses, events=0.3)


def _subgroup(patients: Patients) -> Floats:
    """(n, 1): who has the yes/no covariate that is nearest to 35% of patients."""
    flags = [each > 0 for each in patients.X.T if len(np.unique(each)) == 2]
    return 1.0 * min(flags, key=lambda each: abs(each.mean() - 0.35))[:, None]


def _by_log_ratio(log_ratio: Callable[[Patients], Floats]) -> Callable[[Patients, Floats], Floats]:
    return lambda patients, doses: _risks(patients.risk, log_ratio(patients) * doses)


def _weibull(score: Floats, log_ratios: Floats, shapes: Floats | float = 1.2) -> Floats:
    return np.array(np.broadcast_arrays(0.55 * np.exp(0.8 * score[:, None] + log_ratios), shapes))


def _rates(score: Floats, log_ratios: Floats) -> Floats:
    return np.exp(0.6 * score[:, None] + log_ratios)


def _one_difference(score: Floats, doses: Floats) -> Floats:
    return 0.96 * _risks(score, 0 * doses, 0.13) + 0.04 * (1 - doses)


def _rugged(patients: Patients) -> Floats:
    """A score that no sum of curves and products of two covariates can follow."""
    wave = np.sin(3 * (patients.X[:, 0] + patients.X[:, 1].clip(-2, 2)))
    return _standard(patients.risk + 1.5 * wave)


def _by_risk(patients: Patients) -> Floats:
    return patients.risk


MAIN = (
    Design("No effect", _yes_no, lambda p, doses: _risks(p.risk, 0 * doses)),
    Design("One odds ratio", _yes_no, _one_ratio),
    Design(
        "One odds ratio, and a constant harm",
        _yes_no,
        lambda p, doses: 0.97 * _one_ratio(p, doses) + 0.03 * doses,
    ),
    Design("One modifier", _yes_no, _modified_ratio),
    Design("A constant difference", _yes_no, lambda p, doses: _one_difference(p.risk, doses)),
    Design(
        "Curved risk, which drives treatment",
        _yes_no,
        lambda p, doses: _risks(p.curved, _LOG_RATIO * doses),
        confounder=lambda p: p.curved.clip(-2.5, 2.5),
    ),
)
FURTHER = (
    Design("Three arms, one odds ratio each", _yes_no, _one_ratio, n_arms=3),
    Design("Three arms, one modifier, confounded", _yes_no, _modified_ratio, 4000, 3, _by_risk),
    Design("500 rows, one odds ratio", _yes_no, _one_ratio, 500),
    Design("500 rows, one modifier", _yes_no, _modified_ratio, 500),
    Design("Every covariate modifies a little", _yes_no, _many_modifiers),
    Design("A strong step in the odds ratio", _yes_no, _step),
    Design("No benefit in a subgroup", _yes_no, _by_log_ratio(lambda p: 0.8 * _subgroup(p) - 0.7)),
    Design(
        "Harm beyond a threshold",
        _yes_no,
        _by_log_ratio(lambda p: 1.1 * (p.X[:, 1:2] > np.quantile(p.X[:, 1], 0.7)) - 0.6),
    ),
    Design(
        "A product modifies",
        _yes_no,
        _by_log_ratio(lambda p: _LOG_RATIO + 0.5 * (p.X[:, :1] * p.X[:, 1:2]).clip(-3, 3)),
    ),
)
SURVIVAL = (
    Design("One hazard ratio", _survival, lambda p, d: _weibull(p.risk, _LOG_RATIO * d), 1500),
    Design("One modifier", _survival, lambda p, d: _weibull(p.risk, _modified(p, d)), 1500),
    Design(
        "Three arms, confounded, 500 rows",
        _survival,
        lambda p, doses: _weibull(p.risk, _LOG_RATIO * doses),
        n_rows=500,
        n_arms=3,
        confounder=_by_risk,
    ),
    Design("Crossing hazards", _survival, lambda p, d: _weibull(p.risk, 0 * d, 0.8 + d), 1500),
)
AMOUNTS = (
    Design("Counts, one rate ratio", _counts, lambda p, d: _rates(p.risk, _LOG_RATIO * d), 1500),
    Design("Counts, one modifier", _counts, lambda p, d: _rates(p.risk, _modified(p, d)), 1500),
    Design("Costs, one ratio", _costs, lambda p, d: _rates(p.risk, _LOG_RATIO * d), 1500),
    Design("Costs, one modifier", _costs, lambda p, d: _rates(p.risk, _modified(p, d)), 1500),
)


def _unseen(*designs: Design) -> tuple[Design, ...]:
    return tuple(replace(each, sources=UNSEEN_SOURCES) for each in designs)


# These were written once the method was settled, and nothing was changed in their light.
UNSEEN = _unseen(*MAIN)
UNSEEN_TRUTHS = _unseen(
    Design(
        "Probit risk, one risk ratio",
        _yes_no,
        lambda p, doses: ndtr(0.6 * p.risk[:, None] - 1) * 0.75**doses,
    ),
    Design(
        "3% events, 10,000 rows",
        _yes_no,
        lambda p, doses: _risks(p.risk, _LOG_RATIO * doses, events=0.03),
        n_rows=10_000,
    ),
    Design(
        "55% events, two modifiers",
        _yes_no,
        lambda p, d: _risks(p.risk, (0.3 * p.X[:, :1] - 0.6 * _subgroup(p) - 0.1) * d, 0.55),
    ),
    Design(
        "A harm that rises with age",
        _yes_no,
        lambda p, d: 0.9 * _one_ratio(p, d) + 0.1 * expit(2 * p.X[:, :1] - 2) * d,
    ),
    Design("Four arms, 2,000 rows, confounded", _yes_no, _one_ratio, 2000, 4, _by_risk),
)
UNSEEN_SURVIVAL = _unseen(
    *SURVIVAL[:2],
    Design(
        "No benefit in a subgroup",
        _survival,
        lambda p, doses: _weibull(p.risk, (0.7 * _subgroup(p) - 0.6) * doses),
        n_rows=1500,
    ),
    Design(
        "Curved risk, and a benefit that fades",
        _survival,
        lambda p, doses: _weibull(p.curved, -0.3 * doses, 1 + 0.3 * doses),
        n_rows=1500,
    ),
)
ONE_MODEL_WRONG = (
    Design(
        "Confounding ignored, one odds ratio",
        _yes_no,
        _one_ratio,
        confounder=_by_risk,
        propensity="ignored",
    ),
    Design(
        "Confounding ignored, one modifier",
        _yes_no,
        _modified_ratio,
        confounder=_by_risk,
        propensity="ignored",
    ),
    Design(
        "Risk beyond the model, no effect",
        _yes_no,
        lambda p, doses: _risks(_rugged(p), 0 * doses),
        confounder=_rugged,
        propensity="known",
    ),
    Design(
        "Risk beyond the model, a constant difference",
        _yes_no,
        lambda p, doses: _one_difference(_rugged(p), doses),
        confounder=_rugged,
        propensity="known",
    ),
)
