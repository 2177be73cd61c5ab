"""The augmented IPCW transformation of a censored outcome (Rubin and van der Laan, 2007).

With `Q_j` the expected outcome of a row that is event-free after step j, and `W_j` one over its
chance of being followed in that step, the transformed outcome is

    Q_0 + sum over the steps in which it is at risk of W_j (V_j - Q_(j-1))

where `V_j` is its outcome in the step that ends it, and `Q_j` before that. Given the arm and the
covariates, this has the outcome's mean if either curve is right, and bounding `W` is only one way
to be wrong. With late entry `W` itself needs the event's curve, to tell who died before entering.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats, Indices
from elearn.outcomes.survival.process import Chances, Process

_COARSE_STEPS = 25  # enough for a working variance or a warning


class Worth(NamedTuple):
    """The outcome of each row that is not censored, and of each way for follow-up to end."""

    rows: Floats
    at_event: Floats  # (steps,)
    at_horizon: float
    at_competing: Floats  # (K,): the mean of an outcome that is 0 or `most`
    most: float


class Transformed(NamedTuple):
    outcome: Floats  # (n,)
    variance: Floats  # (n, K): the outcome's average variance, plus what censoring adds
    unreached: Floats  # (n, K): the chance of an outcome that lies beyond the bound on weights


def transform(sample: Sample, process: Process, worth: Worth) -> Transformed:
    steps = process.steps

    def transformed(fold: int, rows: Indices, arm: int) -> Floats:
        chances, each, last = process.chances(fold, rows, arm), range(len(rows)), steps.step[rows]
        expected = _expected(chances, worth.at_event, worth.at_horizon, worth.at_competing[arm])
        news = np.diff(expected, axis=1)
        ending = worth.rows[rows] - expected[each, last]
        news[each, last] = np.where(steps.had_event[rows], ending, news[each, last])
        return np.asarray(
            expected[:, 0] + (news * process.weights(fold, rows, arm, chances)).sum(1)
        )

    return Transformed(under_own_arm(sample, transformed), *_noise(sample, process, worth))


def under_own_arm(sample: Sample, work: Callable[[int, Indices, int], Floats]) -> Floats:
    """(n,) from `work(fold, rows, arm)` on rows that share a fold and an arm."""

    def of_block(fold: int, block: slice) -> Floats:
        values = np.empty(block.stop - block.start)
        for arm in range(sample.n_arms):
            own = np.flatnonzero(sample.arm[block] == arm)
            values[own] = work(fold, block.start + own, arm)
        return values

    return sample.folds.gather(of_block)


def _noise(sample: Sample, process: Process, worth: Worth) -> tuple[Floats, Floats]:
    """Each step settles some of the outcome's variance, and censoring multiplies that by `W_j`.

    The outcome's own variance is averaged: as with yes/no outcomes, inverting it would favour the
    patients at so little risk that treatment hardly matters.
    """
    n_steps, floor = len(worth.at_event), process.floor
    starts = np.arange(0, n_steps, -(-n_steps // _COARSE_STEPS))
    coarse = process.merged(starts)
    at_event = np.add.reduceat(worth.at_event, starts) / np.diff(starts, append=n_steps)

    def under(arm: int, fold: int, block: slice) -> Floats:
        chances, competing = coarse.chances(fold, block, arm), worth.at_competing[arm]
        mean = _expected(chances, at_event, worth.at_horizon, competing)
        square = _expected(chances, at_event**2, worth.at_horizon**2, competing * worth.most)
        unsettled = chances.reaching * (square - mean**2).clip(0)[:, :-1]
        followed = coarse.followed(fold, block, arm, chances)
        rise = np.diff(1 / np.maximum(followed, floor), prepend=1.0, axis=1)
        is_early = np.maximum.accumulate(followed, axis=1) < floor
        early = (chances.reaching * (1 - chances.passing) * is_early).sum(axis=1)
        late = (chances.reaching * ((followed < floor) & ~is_early)).max(axis=1)
        return np.column_stack([unsettled[:, 0], (unsettled * rise).sum(1).clip(0), early + late])

    own, added, unreached = sample.folds.gather(
        lambda fold, block: np.stack([under(arm, fold, block) for arm in range(sample.n_arms)], 1)
    ).transpose(2, 0, 1)
    return max(float(sample.mean(own).mean()), 1e-9 * worth.most**2) + added, unreached


def _expected(chances: Chances, at_event: Floats, at_horizon: float, at_competing: float) -> Floats:
    """(rows, 1 + steps): the mean outcome at the start, then if event-free after each step."""
    ending = (chances.event * at_event + chances.competing * at_competing).T
    expected = np.full((len(at_event) + 1, len(chances.passing)), at_horizon)
    for step, passing in reversed(list(enumerate(chances.passing.T))):
        expected[step] = ending[step] + passing * expected[step + 1]
    return expected.T
