"""The status column of a time-to-event outcome. Which value is the event is never guessed."""

import re
from collections.abc import Iterator

import polars as pl

from elearn.codes import Code
from elearn.errors import invalid
from elearn.numerics.sentences import listed
from elearn.results import Notice
from elearn_service.studies.outcome import find_level
from elearn_service.studies.spec import SurvivalSpec
from elearn_service.tables.labels import as_labels
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.wording import counted, quote, quote_all

_CENSORING_FLAGS = {"cnsr", "censored", "is_censored"}
_CENSORED = re.compile(r"(\d\W*)?(censored|alive|living)", re.IGNORECASE)
_DEATH = re.compile(r"dead|death|died|deceased", re.IGNORECASE)
_NOT_CENSORED = ("0", "no", "n", "false")


class Status:
    """`event` is true where the time ended in the event, and null where the status is missing."""

    def __init__(
        self, column: pl.Series, profile: ColumnProfile, spec: SurvivalSpec, *, is_new_data: bool
    ) -> None:
        self._profile = profile
        levels = as_labels(column.drop_nulls().unique().sort()).to_list()
        self._events = [self._level(value, levels, "event") for value in spec.event]
        competing = [
            self._level(value, levels, "competing")
            for value in spec.competing
            if not is_new_data or find_level(value, levels, profile)
        ]
        if both := [level for level in competing if level in self._events]:
            message = (
                f"The status {quote_all(both)} is listed as both an event and a competing event. "
                "A competing event is one that rules the event out."
            )
            parameter = "survival.competing"
            raise invalid("event_is_competing", message, parameter=parameter, column=profile.name)
        self._others = [level for level in levels if level not in (*self._events, *competing)]
        labels = as_labels(column)
        self.event = labels.is_in(self._events).alias(
            listed(self._events, "or") if competing else column.name
        )
        self._censored = labels.is_in(self._others)
        self.competing = labels.set(~labels.is_in(competing), None) if spec.competing else None

    def check_against(self, time: pl.Series) -> None:
        """Refuse a file that marks censoring by a blank, which would leave only the events."""
        name = self._profile.name
        if (self._censored & time.is_not_null()).any():
            return
        if count := (self.event.is_null() & time.is_not_null()).sum():
            found = f"{quote(name)} is missing in {counted(int(count), 'row')} with a time"
            advice = "If that means no event, give those rows a value of their own."
        elif count := self._censored.sum():
            found = f"{quote(time.name)} is missing in all {counted(int(count), 'row')} without one"
            advice = "Give them the time of their last contact."
        else:
            return
        message = f"Every usable row has the event, and {found}. {advice}"
        raise invalid("censoring_unrecorded", message, parameter="survival.status", column=name)

    def notices(self) -> Iterator[Notice]:
        name, events = quote(self._profile.name), quote_all(self._events)
        is_reversed = all(map(_CENSORED.fullmatch, self._events))  # the warning for that suffices
        if self._profile.name.casefold() in _CENSORING_FLAGS and any(
            find_level(value, self._others, self._profile) for value in _NOT_CENSORED
        ):
            message = (
                f"In {name}, {events} was taken as the event. A column of that name usually marks "
                "censoring, as ADaM's CNSR does with 0 for the event. If so, every result is wrong."
            )
            yield Notice(code=Code.EVENT_LOOKS_CENSORED, message=message)
        elif suspect := list(filter(_CENSORED.fullmatch, self._events)):
            message = (
                f"In {name}, {quote_all(suspect)} was taken as an event, though it reads as a time "
                "that ended without one. If so, every result is wrong."
            )
            yield Notice(code=Code.EVENT_LOOKS_CENSORED, message=message)
        has_death = any(map(_DEATH.search, self._others)) and not is_reversed
        if has_death or (len(self._others) > 1 and self.competing is None):
            message = (
                f"In {name}, {events} was taken as the event, and {quote_all(self._others)} as "
                "censoring. If one of these rules the event out, as death does, that overstates "
                "the event's risk. List it in `competing`, or in `event` for the time to whichever "
                "comes first."
            )
            yield Notice(code=Code.COMPETING_EVENTS, message=message)

    def _level(self, value: str, levels: list[str], role: str) -> str:
        if (level := find_level(value, levels, self._profile)) is None:
            name = self._profile.name
            message = (
                f"There are no events with the status {quote(value)}: {quote(name)} holds "
                f"{quote_all(levels) or 'nothing'}."
            )
            raise invalid("unknown_event", message, parameter=f"survival.{role}", column=name)
        return level
