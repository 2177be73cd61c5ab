"""The causes that compete with an event."""

import numpy as np

from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats
from elearn.outcomes.survival.steps import Steps

_FEW_EVENTS = 10  # too few for a model of their own


def cause_shares(sample: Sample, steps: Steps) -> Floats:
    """(causes, K): each one's share of an arm's competing events by the horizon."""
    recorded = sample.traits.recorded
    counts = np.zeros((len(recorded.causes) + 1, sample.n_arms))
    if recorded.competing is not None:
        np.add.at(counts, (recorded.competing, sample.arm), sample.weight * steps.had_event)
    return np.asarray(counts[1:] / np.maximum(counts[1:].sum(axis=0), 1e-300))


def cause_groups(recorded: Observations, horizon: float) -> list[list[int]]:
    """The causes that occur by the horizon, from 1, the commonest first and the rare together."""
    if recorded.competing is None:
        return []
    counts = np.bincount(recorded.competing[recorded.values <= horizon])
    causes = [int(at) for at in np.argsort(-counts, kind="stable") if at and counts[at]]
    rare = [at for at in causes if counts[at] < _FEW_EVENTS]
    return [[at] for at in causes if at not in rare] + [rare] * bool(rare)
