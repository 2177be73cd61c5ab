"""FHIR's dates and times, which may be as vague as a year and carry any offset."""

import calendar
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

_DATE = re.compile(r"([0-9]{4})(?:-([0-9]{2})(?:-([0-9]{2})(T.+)?)?)?")
_LEAP_SECOND = re.compile(r"(?<=T..:..:)60")


class Moment(NamedTuple):
    """The days that it may fall on, by the sender's calendar, and its second if that is known."""

    first_day: date
    last_day: date
    instant: datetime | None
    text: str

    @property
    def middle_day(self) -> date:
        return self.first_day + (self.last_day - self.first_day) / 2


def read_moment(text: str) -> Moment | None:
    """None for what is no date. A time without an offset tells only its day."""
    if not (parts := _DATE.fullmatch(text)):
        return None
    year, month, day, time = parts.groups()
    try:
        if not day:
            first = date(int(year), int(month or 1), 1)
            return Moment(first, _last_day(first.year, int(month or 12)), None, text)
        is_leap = time and ":60" in time
        stated = datetime.fromisoformat(_LEAP_SECOND.sub("59", text) if is_leap else text)
        instant = stated.astimezone(UTC) if stated.tzinfo else None
    except (ValueError, OverflowError):
        return None
    if instant and instant.microsecond:
        instant = instant.replace(microsecond=0)
    return Moment(stated.date(), stated.date(), instant, text[:10])


def _last_day(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def latest(moments: Sequence[Moment]) -> set[Moment]:
    """Those that no other surely follows. Several share a second, or a day without a time."""
    instant = max((each.instant for each in moments if each.instant), default=None)
    any_day = max(each.first_day for each in moments)
    untimed_day = max((each.first_day for each in moments if not each.instant), default=date.min)
    return {
        each
        for each in moments
        if (each.instant == instant and each.last_day >= untimed_day)
        or (each.instant is None and each.last_day >= any_day)
    } or set(moments)
