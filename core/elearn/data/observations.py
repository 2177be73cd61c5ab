"""What was recorded of each row's outcome, before any transformation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from elearn.data import inputs
from elearn.data.given import Given, column_name
from elearn.data.weights import kept_rows
from elearn.errors import invalid
from elearn.features.durations import DAYS, is_null
from elearn.features.quantities import Quantity, read_quantity
from elearn.features.values import label, label_key
from elearn.numerics.arrays import Floats, Indices, Mask

MissingOutcomes = Literal["drop", "adjust"]
_LEVELS_LISTED = 10


@dataclass(frozen=True)
class Observations:
    """In the outcome's own units."""

    values: Floats  # NaN where the outcome, its event indicator or its exposure is missing
    event: Mask | None = None  # whether a time ended in the event
    exposure: Floats | None = None  # a count's follow-up time; NaN with `values`
    durations: tuple[str, ...] = ()  # which of those came as durations, and are in days
    competing: Indices | None = None  # which of `causes` ended a time, from 1; 0 for none
    causes: tuple[str, ...] = ()
    start: Floats | None = None  # when each row came under observation

    @classmethod
    def read(cls, given: Given, utilities: Mapping[Any, float] | None = None) -> Self:
        """For all the caller's rows. Those of no weight are not looked at, and are missing."""
        enrolled, durations = given.weight > 0, []

        def column(name: str, parameter: str, worth: Mapping[Any, float] | None = None) -> Floats:
            cells = kept_rows(getattr(given, name), enrolled, parameter)
            cells = inputs.as_column(cells, int(enrolled.sum()), parameter)
            read = Quantity(_valued(cells, worth)) if worth else read_quantity(cells, parameter)
            durations.extend([parameter] if read.unit else [])
            numbers = np.full(len(enrolled), np.nan)
            numbers[enrolled] = read.values
            return numbers

        values = column("y", "outcome", utilities)
        event, exposure, start = (
            None if getattr(given, name) is None else column(name, name)
            for name in ("event", "exposure", "start")
        )
        columns = [each for each in (values, event, exposure, start) if each is not None]
        if not (seen := np.asarray(~np.isnan(columns).any(axis=0))).any():
            message = "The outcome is missing in every row."
            raise invalid("invalid_outcome", message, parameter="outcome")
        # A known value stands in for the others, so that an error points at the right row.
        inputs.read_outcome(np.where(seen, values, values[seen.argmax()]), len(seen))
        flags = None if event is None else _flags(event, seen)
        competing, causes = _causes(given, seen, flags)
        return cls(
            np.where(seen, values, np.nan),
            flags,
            None if exposure is None else _follow_up(exposure, seen),
            tuple(durations),
            competing,
            causes,
            None if start is None else np.where(seen, start, 0.0),
        )

    @property
    def seen(self) -> Mask:
        return ~np.isnan(self.values)

    @property
    def ended(self) -> Mask:
        """Whether a time ended in an event of any cause."""
        assert self.event is not None
        return self.event if self.competing is None else self.event | (self.competing > 0)

    @property
    def unit(self) -> str | None:
        return DAYS if "outcome" in self.durations else None

    def take(self, rows: Indices) -> Self:
        return replace(
            self,
            values=self.values[rows],
            event=None if self.event is None else self.event[rows],
            exposure=None if self.exposure is None else self.exposure[rows],
            competing=None if self.competing is None else self.competing[rows],
            start=None if self.start is None else self.start[rows],
        )


def _valued(cells: Any, utilities: Mapping[Any, float]) -> Floats:
    """Each cell's utility. A level may be called "None", so only a blank or NaN is missing."""
    worth = {label_key(level): utility for level, utility in utilities.items()}
    if len(worth) < len(utilities):
        message = f"utilities names a level twice: {', '.join(map(label, utilities))}."
        raise invalid("invalid_option", message, parameter="utilities")
    levels = [None if is_null(cell) or cell == "" else cell for cell in cells]
    keys = {level: label_key(level) for level in dict.fromkeys(levels) if level is not None}
    if lacking := [repr(label(level)) for level, key in keys.items() if key not in worth]:
        more = " and others" * (len(lacking) > _LEVELS_LISTED)
        message = (
            f"utilities has no number for {', '.join(lacking[:_LEVELS_LISTED])}{more}. "
            "Every level of the outcome needs one."
        )
        raise invalid("utility_required", message, parameter="utilities")
    return np.array([np.nan if level is None else worth[keys[level]] for level in levels])


def _flags(values: Floats, seen: Mask) -> Mask:
    """Other codes than 0 and 1 are refused: with 1 and 2, either may be the event."""
    if (unusable := seen & ~np.isin(values, (0, 1))).any():
        row = int(unusable.argmax())
        message = (
            "event must be true or 1 for an event, and false or 0 for a censored time; "
            f"{unusable.sum()} rows hold something else, first {values[row]:g}."
        )
        raise invalid("invalid_event", message, parameter="event", row=row)
    return np.asarray(seen & (values == 1))


def _causes(given: Given, seen: Mask, event: Mask | None) -> tuple[Indices | None, tuple[str, ...]]:
    """Each cell of `competing` is true or names a cause; one that is false, 0 or blank has none."""
    if given.competing is None:
        return None, ()
    cells = inputs.as_column(given.competing, len(seen), "competing")
    cells = cells.to_list() if hasattr(cells, "to_list") else cells.tolist()
    cells = [None if is_null(cell) else cell or None for cell in cells]
    found = sorted({cell for cell, own in zip(cells, seen, strict=True) if cell and own}, key=label)
    numbers = {cell: at for at, cell in enumerate(found, start=1)}
    competing = seen * np.array([numbers.get(cell, 0) for cell in cells])
    if event is not None and (both := event & (competing > 0)).any():
        message = (
            f"{both.sum()} rows have both the event and a competing event. Only the first to come "
            "counts, so competing must be false or blank where event is true."
        )
        row = int(both.argmax())
        raise invalid("event_is_competing", message, parameter="survival.competing", row=row)
    if found == [True]:
        return competing, (column_name(given.competing) or "competing event",)
    return (competing, tuple(map(label, found))) if found else (None, ())


def _follow_up(values: Floats, seen: Mask) -> Floats:
    if (unusable := seen & ~((values > 0) & np.isfinite(values))).any():
        message = (
            f"exposure must be a positive time, but is zero, negative or infinite in "
            f"{unusable.sum()} rows. Leave out patients who were never followed."
        )
        raise invalid("invalid_exposure", message, parameter="exposure", row=int(unusable.argmax()))
    return np.where(seen, values, np.nan)
