"""Follow-up as a walk over a grid of times. At each, events come before censorings."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices, Mask

_MAX_STEPS = 200


@dataclass(frozen=True)
class Steps:
    """Step j holds the events after `grid[j - 1]` and up to `grid[j]`, which ends at the horizon.

    A row's `step` is that of its event, or the last that it is known to have passed.
    """

    event_time: Floats  # (steps,) the mean time of each step's events
    step: Indices  # (n,)
    had_event: Mask  # (n,) by the horizon
    censored: Mask  # (n,) before the last step

    @classmethod
    def of(cls, time: Floats, event: Mask, horizon: float) -> Self:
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
        return cls(event_time, step, had_event, ~had_event & (step < len(grid) - 1))

    def __len__(self) -> int:
        return len(self.event_time)

    @property
    def events_passed(self) -> Indices:
        """How many steps each row is known to have passed without the event."""
        return np.asarray(self.step + ~self.had_event)

    @property
    def censorings_passed(self) -> Indices:
        """How many steps each row was at risk of censoring in, and stayed."""
        return self.step
