"""A time-to-event outcome: its times, and how each ended."""

from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from elearn.errors import invalid
from elearn.results import Notice
from elearn_service.studies.outcome import require_numbers
from elearn_service.studies.spec import StudySpec
from elearn_service.studies.status import Status
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.wording import counted, quote, quote_all


@dataclass(frozen=True)
class FollowUp:
    """For each row of the table. `time` is null where it, the status or the start is missing."""

    time: pl.Series
    event: pl.Series
    competing: pl.Series | None  # the status, where it is a competing one
    start: pl.Series | None
    warnings: list[Notice]

    @classmethod
    def read(
        cls,
        table: pl.DataFrame,
        profiles: dict[str, ColumnProfile],
        spec: StudySpec,
        enrolled: pl.Series,
        *,
        is_new_data: bool = False,
    ) -> Self | None:
        """None for a job without `survival`. Only the enrolled rows are looked at.

        New data for a model need not hold every competing status.
        """
        if (survival := spec.survival) is None:
            return None
        if spec.baseline is not None:
            message = "`baseline` is for a change score, so it cannot go with `survival`."
            raise invalid("conflicting_options", message, parameter="baseline")
        if spec.event is not None:
            message = "With `survival`, the values that mean an event go in `survival.event`."
            raise invalid("conflicting_options", message, parameter="event")

        def times(name: str, parameter: str) -> pl.Series:
            numbers = require_numbers(table[name], profiles[name], parameter).set(~enrolled, None)
            _refuse_negative(numbers, parameter)
            return numbers

        time, codes = times(spec.outcome, "outcome"), table[survival.status].set(~enrolled, None)
        status = Status(codes, profiles[survival.status], survival, is_new_data=is_new_data)
        status.check_against(time)
        time, start = time.set(status.event.is_null(), None), None
        if survival.start is not None:
            start = times(survival.start, "survival.start")
            time = time.set(start.is_null(), None)
        return cls(time, status.event, status.competing, start, list(status.notices()))

    def arguments(self, used: pl.Series) -> dict[str, Any]:
        """For `fit`, beside the time."""
        columns = {"event": self.event.fill_null(False), "competing": self.competing}
        columns["start"] = self.start
        return {name: each.filter(used) for name, each in columns.items() if each is not None}


def treatment_at_landmark(
    treatment: pl.Series, table: pl.DataFrame, profiles: dict[str, ColumnProfile], spec: StudySpec
) -> pl.Series:
    """Whoever was treated only after the landmark is in the arm of those who never were."""
    if spec.survival is None or (name := spec.survival.treated_at) is None:
        return treatment
    parameter = "survival.treated_at"
    if spec.survival.landmark is None:
        message = "`survival.treated_at` says who was treated by a `landmark`, so it needs one."
        raise invalid("conflicting_options", message, parameter=parameter)
    wait = require_numbers(table[name], profiles[name], parameter)
    if len(untreated := treatment.filter(wait.is_null()).drop_nulls().unique().sort()) != 1:
        found = f"is blank on {quote_all(untreated)}" if len(untreated) else "is never blank"
        message = f"{quote(name)} must be blank for the one arm that is untreated, but {found}."
        raise invalid("invalid_value", message, parameter=parameter, column=name)
    is_later = (wait > spec.survival.landmark).fill_null(False) & treatment.is_not_null()
    return treatment.set(is_later, untreated[0])


def _refuse_negative(time: pl.Series, parameter: str) -> None:
    if len(rows := (time < 0).arg_true()):
        row = rows[0] + 1
        message = (
            f"The time {quote(time.name)} is negative in {counted(len(rows), 'row')}, first in row "
            f"{row}. It must count from the start of treatment. If the value means missing, upload "
            "the file with it in `missing_values`."
        )
        raise invalid("negative_time", message, parameter=parameter, column=time.name, row=row)
