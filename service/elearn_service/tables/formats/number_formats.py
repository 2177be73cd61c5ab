"""A workbook's number as its format shows it, where that changes what it says."""

import re
from collections.abc import Callable
from functools import cache

from elearn_service.tables.columns.spellings import spell, unambiguous

Show = Callable[[object], str]

_LITERAL = r'"[^"]*"|\\.'
_DECORATION = re.compile(r"\[[^\]]*\]|[_*].")
_PADDED = re.compile(rf"(?:{_LITERAL})*0(?:{_LITERAL}|[0 -])*0")
_DECIMALS = re.compile(r"0\.(0{2,})")


@cache
def shown_by(code: str) -> Show | None:
    """Percentages, as in `5.5%`, and zeros that only the format keeps, as in `007` and `1.10`."""
    section = _DECORATION.sub("", code.partition(";")[0]).strip()
    bare = re.sub(_LITERAL, "", section)
    if "%" in bare:
        return _for_numbers(lambda number: unambiguous(f"{100 * number:.15g}") + "%")
    if _PADDED.fullmatch(section):
        return _for_numbers(lambda number: _padded(number, section, bare.count("0")))
    if decimals := _DECIMALS.fullmatch(section):
        return _for_numbers(lambda number: _with_zeros(number, len(decimals[1])))
    return None


def always(text: str) -> Show:
    return lambda value: text


def _for_numbers(show: Callable[[float], str]) -> Show:
    def cell(value: object) -> str:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return show(float(value)) if is_number else spell(value)  # type: ignore[arg-type]

    return cell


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
