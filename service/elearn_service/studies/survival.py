"""A time-to-event outcome: its times, and how each ended."""

from dataclasses import dataclass
from typing import Self

import polars as pl

from elearn.errors import invalid
from elearn.results import Notice
from elearn_service.studies.outcome import require_numbers
from elearn_service.studies.spec import StudySpec
from elearn_service.studies.status import Status
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.wording import counted, quote


@dataclass(frozen=True)
class FollowUp:
    """For each row of the table. `time` is null where it or the status is missing."""

    time: pl.Series
    event: pl.Series
    warnings: list[Notice]

    @classmethod
    def read(
        cls,
        table: pl.DataFrame,
        profiles: dict[str, ColumnProfile],
        spec: StudySpec,
        enrolled: pl.Series,
    ) -> Self | None:
        """None for a job without `survival`. Only the enrolled rows are looked at."""
        if (survival := spec.survival) is None:
            return None
        if spec.baseline is not None:
            message = "`baseline` is for a change score, so it cannot go with `survival`."
            raise invalid("conflicting_options", message, parameter="baseline")
        if spec.event is not None:
            message = "With `survival`, the values that mean an event go in `survival.event`."
            raise invalid("conflicting_options", message, parameter="event")
        time = require_numbers(table[spec.outcome], profiles[spec.outcome], "outcome")
        time, codes = time.set(~enrolled, None), table[survival.status].set(~enrolled, None)
        _refuse_negative(time)
        status = Status(codes, profiles[survival.status], survival.event)
        status.check_against(time)
        return cls(time.set(status.event.is_null(), None), status.event, list(status.notices()))


def _refuse_negative(time: pl.Series) -> None:
    if len(rows := (time < 0).arg_true()):
        row = rows[0] + 1
        message = (
            f"The time {quote(time.name)} is negative in {counted(len(rows), 'row')}, first in row "
            f"{row}. It must count from the start of treatment. If the value means missing, upload "
            "the file with it in `missing_values`."
        )
        raise invalid("negative_time", message, parameter="outcome", column=time.name, row=row)
