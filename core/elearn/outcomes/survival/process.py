"""The hazards of the event, of competing events, of censoring and of entry, fitted together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.risk.scores import RiskModel, chance_floor, flexible_risk
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.outcomes.survival.curves import Curves, Walks
from elearn.outcomes.survival.steps import Steps


class Chances(NamedTuple):
    """(rows, steps) under one arm. The first three are for a row that has reached the step."""

    event: Floats
    competing: Floats | float
    passing: Floats  # neither
    reaching: Floats  # the step, from time zero


@dataclass(frozen=True)
class Process:
    """Within a step, entry comes first, then the event, a competing event, and censoring."""

    steps: Steps
    floor: float  # of the chance of being followed
    event: Curves
    competing: Curves | None = None
    censoring: Curves | None = None
    entry: Curves | None = None

    @classmethod
    def fit(
        cls,
        sample: Sample,
        steps: Steps,
        is_competing: Mask,
        event_model: RiskModel = flexible_risk,
        censoring_model: RiskModel = flexible_risk,
    ) -> Self:
        """`is_competing` says which of the steps' events are."""
        first, ended, step = steps.first, steps.had_event, steps.step
        is_event, enters = ended & ~is_competing, first < len(steps)
        tasks = {
            "event": (event_model, Walks(first, step + ~is_event, is_event)),
            "competing": (event_model, Walks(first, step + ~ended, ended & is_competing)),
            "censoring": (censoring_model, Walks(first, step, steps.censored)),
            "entry": (censoring_model, Walks(0 * first, first, enters & steps.has_late_entry)),
        }
        names = [name for name, (_, each) in tasks.items() if name == "event" or each.failed.any()]
        fitted = sample.folds.map(
            lambda at: Curves.fit(sample, *tasks[names[at]], steps.event_time), len(names)
        )
        return cls(steps, chance_floor(sample), **dict(zip(names, fitted, strict=True)))

    def merged(self, starts: Indices) -> Self:
        """In fewer steps, which begin at these. Its `steps` stay as they were."""
        return self._with(lambda curves: curves.merged(starts))

    def take(self, rows: Indices) -> Self:
        return replace(self._with(lambda curves: curves.take(rows)), steps=self.steps.take(rows))

    def chances(self, fold: int, rows: slice | Indices, arm: int) -> Chances:
        spared = passing = self.event.passing(fold, rows, arm)
        if self.competing:
            passing = spared * self.competing.passing(fold, rows, arm)
        competing = spared - passing if self.competing else 0.0
        return Chances(1 - spared, competing, passing, _before(passing))

    def followed(self, fold: int, rows: slice | Indices, arm: int, chances: Chances) -> Floats:
        """(rows, steps): the chance of being at risk in each step, over that of reaching it.

        Without late entry, that is the chance of not having been censored before it.
        """
        staying = np.ones_like(chances.passing)
        if self.censoring:
            staying = self.censoring.passing(fold, rows, arm)
        if self.entry is None:
            return _before(staying)
        followed = self._entrants(fold, rows, arm, chances)[:, :-1]
        for step in range(1, followed.shape[1]):
            followed[:, step] += followed[:, step - 1] * staying[:, step - 1]
        return followed

    def weights(self, fold: int, rows: Indices, arm: int, chances: Chances) -> Floats:
        """(rows, steps) for rows that received the arm: zero where they are not at risk."""
        followed = np.maximum(self.followed(fold, rows, arm, chances), self.floor)
        return np.asarray(self.steps.at_risk(rows) / followed)

    def selection(self, fold: int, rows: slice | Indices, arm: int) -> Floats:
        """(rows,): how many patients like each began the arm, for each who lived to enter."""
        return np.asarray(self._entrants(fold, rows, arm, self.chances(fold, rows, arm)).sum(1))

    def _entrants(self, fold: int, rows: slice | Indices, arm: int, chances: Chances) -> Floats:
        """(rows, steps + 1): the chance of entering at each step or never, over reaching it."""
        assert self.entry is not None
        waiting = np.pad(self.entry.passing(fold, rows, arm), ((0, 0), (0, 1)))
        reaching = np.pad(chances.reaching, ((0, 0), (0, 1)), mode="edge")
        return np.asarray(_before(waiting) * (1 - waiting) / np.maximum(reaching, self.floor))

    def _with(self, change: Callable[[Curves], Curves]) -> Self:
        parts = {name: each for name, each in vars(self).items() if isinstance(each, Curves)}
        return replace(self, **{name: change(each) for name, each in parts.items()})  # type: ignore[arg-type]


def _before(passing: Floats) -> Floats:
    """The chance of passing every earlier step."""
    before = np.ones_like(passing)
    np.cumprod(passing[:, :-1], axis=1, out=before[:, 1:])
    return before
