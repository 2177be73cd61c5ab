"""A workbook's number as its format shows it, where that changes what it says."""

import datetime
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeGuard

from elearn.features.durations import DAYS, duration_days
from elearn.features.numerals import read_numeral
from elearn_service.tables.columns.spellings import spell, unambiguous

_LITERAL = r'"[^"]*"|\\.'
_DECORATION = re.compile(r"\[[^\]]*\]|[_*].")
_PADDED = re.compile(rf"(?:{_LITERAL})*0(?:{_LITERAL}|[0 -])*0")
# Once a number has its first zero, `#` always stands for a digit.
_OPTIONAL_DIGITS = re.compile(r"#*(0[0#]+)")
# A comma after the last digit divides by a thousand, so what follows it is not the value's unit.
_SUFFIXED = re.compile(rf"(?:General|[#0?,.]*[#0?])((?:{_LITERAL}| )+)")
_ELAPSED = re.compile(r"(?i)\[(h+|m+|s+)\]")
_DECIMALS = re.compile(r"0\.(0{2,})")


class Show(NamedTuple):
    spell: Callable[[object], str] = spell
    unit: str | None = None


def _days(value: object) -> str:
    days = duration_days(value)
    return spell(value if days is None else days)


IN_DAYS = Show(_days, DAYS)


@cache
def shown_by(code: str) -> Show | None:
    """Percentages, as in `5.5%`, and what only the format keeps: `007`, `1.10` and `80 kg`."""
    if _ELAPSED.search(code):
        return IN_DAYS
    section = _DECORATION.sub("", code.partition(";")[0]).strip()
    if digits := _OPTIONAL_DIGITS.fullmatch(section):
        section = "0" * len(digits[1])
    bare = re.sub(_LITERAL, "", section)
    if "%" in bare:
        return _for_numbers(lambda number: unambiguous(f"{100 * number:.15g}") + "%")
    if _PADDED.fullmatch(section):
        return _for_numbers(lambda number: _padded(number, section, bare.count("0")))
    if decimals := _DECIMALS.fullmatch(section):
        return _for_numbers(lambda number: _with_zeros(number, len(decimals[1])))
    if suffixed := _SUFFIXED.fullmatch(section):
        return with_unit_of("1" + re.sub(r'["\\]', "", suffixed[1]))
    return None


def with_unit_of(text: str) -> Show | None:
    numeral = read_numeral(text.strip())
    return Show(unit=numeral.unit) if numeral and numeral.unit else None


def always(text: str) -> Show:
    return Show(lambda value: text)


def is_native_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_quantity(value: object) -> bool:
    return is_native_number(value) or isinstance(value, datetime.timedelta)


def _for_numbers(show: Callable[[float], str]) -> Show:
    return Show(lambda value: show(float(value)) if is_native_number(value) else spell(value))


def _padded(number: float, section: str, width: int) -> str:
    if number < 0 or not number.is_integer():
        return spell(number)
    digits = f"{int(number):0{width}d}"
    n_first = len(digits) - width + 1
    places = iter([digits[:n_first], *digits[n_first:]])

    def part(found: re.Match[str]) -> str:
        return next(places) if found[0] == "0" else found[0].strip('"').removeprefix("\\")

    return re.sub(f"{_LITERAL}|0", part, section)


def _with_zeros(number: float, decimals: int) -> str:
    """Never rounded."""
    text = f"{number:.{decimals}f}"
    return unambiguous(text) if float(text) == number else spell(number)
