"""Follow-up as a walk over a grid of times. At each, events come before censorings."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices, Mask

_MAX_STEPS = 200


@dataclass(frozen=True)
class Steps:
    """Step j holds the events after `grid[j - 1]` and up to `grid[j]`, which ends at the horizon.

    A row's `step` is that of its event, or the last that it is known to have passed. It is at risk
    from its `first` step to that one. A row that never is has the number of steps as its first.
    """

    event_time: Floats  # (steps,) the mean time of each step's events
    step: Indices  # (n,)
    had_event: Mask  # (n,) of any cause, by the horizon
    censored: Mask  # (n,) before the last step
    first: Indices  # (n,)

    @classmethod
    def of(cls, time: Floats, event: Mask, horizon: float, start: Floats | None = None) -> Self:
        """Every distinct time is a step if they are few enough, and their quantiles otherwise."""
        early = time[time < horizon]
        if len(grid := np.unique(early)) > _MAX_STEPS:
            grid = np.quantile(early, np.linspace(0, 1, _MAX_STEPS), method="inverted_cdf")
        grid = np.unique([*grid, horizon])
        had_event = event & (time <= horizon)
        step = np.searchsorted(grid, np.minimum(time, horizon))
        early_by = np.bincount(step[had_event], (grid[step] - time)[had_event], len(grid))
        event_time = grid - early_by / np.bincount(step[had_event], minlength=len(grid)).clip(1)
        # Counting all who are censored within a step as having passed it would flatter survival.
        step -= ~had_event & (time < event_time[step])
        censored, first = ~had_event & (step < len(grid) - 1), np.zeros_like(step)
        if start is not None:
            first = np.searchsorted(event_time, start, side="right") * (start > 0)
            first = np.where(first <= step, first, np.where(had_event, step, len(grid)))
            censored &= first <= step
        return cls(event_time, step, had_event, censored, first)

    def __len__(self) -> int:
        return len(self.event_time)

    @property
    def has_late_entry(self) -> bool:
        return bool(self.first.any())

    def take(self, rows: Indices) -> Self:
        by_row = self.step, self.had_event, self.censored, self.first
        return type(self)(self.event_time, *(each[rows] for each in by_row))  # type: ignore[arg-type]

    def at_risk(self, rows: Indices) -> Mask:
        """(rows, steps)."""
        steps = np.arange(len(self))
        return np.asarray((self.first[rows, None] <= steps) & (steps <= self.step[rows, None]))
