"""The augmented IPCW transformation of a censored outcome (Rubin and van der Laan, 2007).

With `Q_j` the expected outcome of a row that is event-free after step j, and `W_j` one over its
chance of still being followed then, the transformed outcome is

    Z + sum over the steps at which it could have been censored of (Z - Q_j) (W_j - W_(j-1))

where Z is its outcome, or `Q` at the step of its censoring. Given the arm and the covariates, this
has the outcome's mean if either curve is right, and bounding `W` is only one way to be wrong.
"""

from typing import NamedTuple

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.risk.scores import RiskModel, chance_floor, flexible_risk
from elearn.numerics.arrays import Floats
from elearn.outcomes.survival.curves import Curves
from elearn.outcomes.survival.steps import Steps

_COARSE_STEPS = 25  # enough for a working variance or a warning


class Worth(NamedTuple):
    """The outcome of each row that is not censored, of an event in each step, and of no event."""

    rows: Floats
    at_event: Floats
    at_horizon: float


class Transformed(NamedTuple):
    outcome: Floats  # (n,)
    variance: Floats  # (n, K): the outcome's average variance, plus what censoring adds
    unreached: Floats  # (n, K): the chance of being event-free when the weight meets its bound


def transform(
    sample: Sample,
    steps: Steps,
    worth: Worth,
    event_model: RiskModel = flexible_risk,
    censoring_model: RiskModel = flexible_risk,
) -> Transformed:
    tasks = [
        (event_model, steps.events_passed, steps.had_event),
        (censoring_model, steps.censorings_passed, steps.censored),
    ]
    events, censorings = sample.folds.map(lambda at: Curves.fit(sample, *tasks[at], len(steps)), 2)
    floor = chance_floor(sample)

    def transformed(fold: int, block: slice) -> Floats:
        outcome = np.empty(block.stop - block.start)
        for arm in range(sample.n_arms):
            rows = block.start + np.flatnonzero(sample.arm[block] == arm)
            event_free, last = events.passing(fold, rows, arm), steps.step[rows]
            expected = _expected(event_free, worth.at_event, worth.at_horizon)[:, 1:]
            imputed = expected[np.arange(len(rows)), last]
            known = np.where(steps.censored[rows], imputed, worth.rows[rows])
            rise = _rise(censorings.passing(fold, rows, arm).cumprod(axis=1), floor)
            rise *= np.arange(len(steps)) < last[:, None]
            outcome[rows - block.start] = known + ((known[:, None] - expected) * rise).sum(axis=1)
        return outcome

    return Transformed(sample.folds.gather(transformed), *_noise(sample, events, censorings, worth))


def _noise(
    sample: Sample, events: Curves, censorings: Curves, worth: Worth
) -> tuple[Floats, Floats]:
    """Censoring adds `sum_j S_j Var(outcome | event-free after j) (W_j - W_(j-1))` to the variance.

    The outcome's own variance is averaged: as with yes/no outcomes, inverting it would favour the
    patients at so little risk that treatment hardly matters.
    """
    n_steps, floor = len(worth.at_event), chance_floor(sample)
    starts = np.arange(0, n_steps, -(-n_steps // _COARSE_STEPS))
    events, censorings = events.merged(starts), censorings.merged(starts)
    at_event = np.add.reduceat(worth.at_event, starts) / np.diff(starts, append=n_steps)

    def under(arm: int, fold: int, block: slice) -> Floats:
        passing = events.passing(fold, block, arm)
        mean = _expected(passing, at_event, worth.at_horizon)
        spread = (_expected(passing, at_event**2, worth.at_horizon**2) - mean**2).clip(0)
        event_free = passing.cumprod(axis=1)
        followed = censorings.passing(fold, block, arm).cumprod(axis=1)
        added = (event_free * spread[:, 1:] * _rise(followed, floor)).sum(axis=1)
        return np.column_stack([spread[:, 0], added, (event_free * (followed < floor)).max(axis=1)])

    own, added, unreached = sample.folds.gather(
        lambda fold, block: np.stack([under(arm, fold, block) for arm in range(sample.n_arms)], 1)
    ).transpose(2, 0, 1)
    return max(float(sample.mean(own).mean()), 1e-9 * worth.at_horizon**2) + added, unreached


def _expected(passing: Floats, at_event: Floats, at_horizon: float) -> Floats:
    """(rows, 1 + steps): the mean outcome at the start, then if event-free after each step."""
    expected = np.full((len(at_event) + 1, len(passing)), at_horizon)
    for step, chance in reversed(list(enumerate(passing.T))):
        expected[step] = at_event[step] + chance * (expected[step + 1] - at_event[step])
    return expected.T


def _rise(followed: Floats, floor: float) -> Floats:
    """How much the bounded weight grows at each step."""
    return np.diff(1 / np.maximum(followed, floor), prepend=1.0, axis=1)
