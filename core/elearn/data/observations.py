"""What was seen of each row's outcome: whether there is one, and whether a time is an event's."""

from typing import Any, Literal

import numpy as np

from elearn.data import inputs
from elearn.data.arms import as_floats
from elearn.data.weights import kept_rows
from elearn.errors import invalid
from elearn.numerics.arrays import Floats, Mask

MissingOutcomes = Literal["drop", "adjust"]


def has_outcome(y: Any, event: Any, n_rows: int) -> Mask:
    """False where the outcome is missing, or its event indicator."""
    given = {"outcome": y} if event is None else {"outcome": y, "event": event}
    columns = [_numbers(each, n_rows, name) for name, each in given.items()]
    if not (known := ~np.isnan(columns).any(axis=0)).any():
        raise invalid(
            "invalid_outcome", "The outcome is missing in every row.", parameter="outcome"
        )
    return np.asarray(known)


def read_observations(
    y: Any, event: Any, kept: Mask, missing_outcomes: MissingOutcomes | None
) -> tuple[Floats, Mask | None]:
    """For the kept rows: the outcome, NaN where it may be and is missing, and any event flags."""
    y, event = kept_rows(y, kept, "outcome"), kept_rows(event, kept, "event")
    known = has_outcome(y, event, int(kept.sum()))
    if missing_outcomes is None and not known.all():
        message = (
            f"The outcome is missing in {(~known).sum()} rows. Leave them out with "
            "missing_outcomes='drop', or correct for them with 'adjust'."
        )
        raise invalid("invalid_outcome", message, parameter="outcome", row=int(known.argmin()))
    values = _numbers(y, len(known), "outcome")
    # A known value stands in for the others, so that an error points at the right row.
    inputs.read_outcome(np.where(known, values, values[known.argmax()]), len(known))
    return np.where(known, values, np.nan), None if event is None else _flags(event, known)


def _flags(event: Any, known: Mask) -> Mask:
    """Other codes than 0 and 1 are refused: with 1 and 2, either may be the event."""
    values = _numbers(event, len(known), "event")
    if (unusable := known & ~np.isin(values, (0, 1))).any():
        row = int(unusable.argmax())
        message = (
            "event must be true or 1 for an event, and false or 0 for a censored time; "
            f"{unusable.sum()} rows hold something else, first {values[row]:g}."
        )
        raise invalid("invalid_event", message, parameter="event", row=row)
    return np.asarray(known & (values == 1))


def _numbers(values: Any, n_rows: int, parameter: str) -> Floats:
    column = inputs.as_column(values, n_rows, parameter)
    if hasattr(values, "isna") and column.dtype == object:  # pandas' NA converts to no float
        column = np.where(np.ravel(values.isna()), None, column)
    return as_floats(column, parameter)
