"""Lengths of time as days, whatever resolution they were stored in."""

import datetime
import math
import re
from typing import Any

import numpy as np
import polars as pl

from elearn.numerics.arrays import Floats

DAYS = "days"

_DAY = datetime.timedelta(days=1)
_SECONDS = {"weeks": 604_800, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
# pandas writes `-1 days +23:00:00`, and Python `-1 day, 23:00:00`.
_WITH_CLOCK = re.compile(
    r"(?P<days>-?[0-9]+) days?,? \+?"
    r"(?P<hours>[0-9]{1,2}):(?P<minutes>[0-9]{2}):(?P<seconds>[0-9]{2}(?:\.[0-9]+)?)"
)
# Without months and years, which have no fixed length.
_ISO_8601 = re.compile(
    r"-?P(?=[T-]?[0-9])(?:(?P<weeks>#)W)?(?:(?P<days>-?#)D)?"
    r"(?:T(?=[0-9])(?:(?P<hours>#)H)?(?:(?P<minutes>#)M)?(?:(?P<seconds>#)S)?)?".replace(
        "#", r"[0-9]+(?:\.[0-9]+)?"
    )
)


def as_days(values: Any) -> Floats | None:
    """A column of durations in days, with NaN for `NaT`. None for any other column."""
    if isinstance(values, pl.Series) and values.dtype != pl.Duration:
        return None
    array = np.asarray(values)
    if array.dtype.kind == "m":
        # NumPy's months and years have no fixed length, and its bare numbers no unit.
        is_fixed = np.datetime_data(array.dtype)[0] not in ("Y", "M", "generic")
        return np.asarray(array / np.timedelta64(1, "D")) if is_fixed else None
    if array.dtype != object or not any(map(is_duration, array.flat)):
        return None
    days = [math.nan if is_null(each) else duration_days(each) for each in array.flat]
    return None if None in days else np.array(days, dtype=float).reshape(array.shape)


def is_duration(value: object) -> bool:
    return isinstance(value, datetime.timedelta | np.timedelta64)


def duration_days(value: object) -> float | None:
    """One duration in days. None for any other value."""
    if isinstance(value, datetime.timedelta):
        return value / _DAY
    days = as_days(value) if isinstance(value, np.timedelta64) else None
    return None if days is None else float(days)


def is_null(value: object) -> bool:
    """Null, NaN, `NaT` or pandas' `NA`, which is known by name since pandas is optional."""
    if isinstance(value, np.timedelta64 | np.datetime64):
        return bool(np.isnat(value))
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NaTType", "NAType")


def written_days(cell: str) -> float | None:
    """The days in `3 days 12:00:00` or `P3DT12H`."""
    if not (parts := _WITH_CLOCK.fullmatch(cell) or _ISO_8601.fullmatch(cell)):
        return None
    seconds = sum(float(count) * _SECONDS[unit] for unit, count in parts.groupdict("0").items())
    return (-seconds if cell.startswith("-P") else seconds) / _SECONDS["days"]
