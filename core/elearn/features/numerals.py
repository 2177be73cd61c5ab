"""Numbers as people write them: `1.234,5`, `80 kg`, `<5` and `(0.3)`."""

import re
import unicodedata
from typing import Literal, NamedTuple

from elearn.features.durations import DAYS, written_days
from elearn.features.values import as_number

DecimalMark = Literal[".", ","]

MAX_NUMERAL_LENGTH = 80
# A few values such as `10 mg` and `20 mg` are labels; more than this many are measurements.
MANY_VALUES = 10

_LETTER = r"(?:[^\W\d_]|[%‰°$€£¥])"
# `kg`, `mm Hg`, `kg/m2`, `mL/min/1.73 m²`, `/µL` and `x10^9/L`; but not the `JAN2024` of a date.
_UNIT = (
    rf"(?:[x\u00d7*] ?10[\^*eE]?\d+|{_LETTER}{{1,12}}(?: Hg|\^?[23])?|(?=/{_LETTER}))"
    r"(?:/[\w.^*]{1,10}(?: m[2²])?){0,3}"
)
_NUMERAL = re.compile(
    r"(?:(?P<limit>[<>≤≥]=?)\s*)?(?P<sign>[+-])?(?:(?P<currency>[$€£¥])\s?)?"
    r"(?P<digits>[+-]?[.,]?[0-9](?:[0-9.,']|\s[0-9])*(?:[eE][+-]?[0-9]+)?)"
    rf"(?P<minus>-)?\s?(?P<unit>{_UNIT})?"
)
_BRACKETED = re.compile(r"([<>≤≥=$€£¥ ]*)\(([^()]+)\)([^\d()][^()]*)?")
_ASCII_FORMS = {0xFF00 + code: 0x20 + code for code in range(0x05, 0x1F)} | {  # full-width forms
    0x2212: "-",
    0x2013: "-",
    0x2019: "'",
    0x00A0: " ",
    0x2009: " ",
    0x202F: " ",
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}(?:([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*{indian})"
        rf"(?:[{mark}][0-9]*)?"
    ).fullmatch
    for mark, other, indian in ((".", ",", "|(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", ""))
}


class Numeral(NamedTuple):
    """A written number's value under each decimal mark, where it has one, and its trimmings."""

    with_point: float | None
    with_comma: float | None
    unit: str | None
    is_limit: bool
    has_accounting_sign: bool

    @property
    def is_bare(self) -> bool:
        return not (self.unit or self.is_limit or self.has_accounting_sign)

    def value(self, mark: DecimalMark) -> float:
        """By this mark, or by the other where only that one makes sense."""
        first, second = self.with_point, self.with_comma
        if mark == ",":
            first, second = second, first
        number = second if first is None else first
        assert number is not None
        return number

    def fits(self, mark: DecimalMark) -> bool:
        return (self.with_point if mark == "." else self.with_comma) is not None


def read_numeral(cell: str) -> Numeral | None:
    """None unless the trimmed cell is one finite number."""
    if len(cell) > MAX_NUMERAL_LENGTH:
        return None
    cell = cell if cell.isascii() else cell.translate(_ASCII_FORMS)
    bracketed = _BRACKETED.fullmatch(cell)
    if (parts := _NUMERAL.fullmatch("".join(bracketed.groups("")) if bracketed else cell)) is None:
        days = written_days(cell)
        return None if days is None else Numeral(days, days, DAYS, False, False)
    is_negated = bool(bracketed or parts["minus"])
    digits = "-" * is_negated + (parts["sign"] or "") + parts["digits"]
    with_point, with_comma = _parse(digits, "."), _parse(digits, ",")
    if with_point is None and with_comma is None:
        return None
    unit = (parts["currency"] or "") + (parts["unit"] or "")
    return Numeral(with_point, with_comma, unit or None, bool(parts["limit"]), is_negated)


def unit_key(unit: str) -> str:
    """What two spellings of one unit share: `µg/L` and `ug/l`, or `lb` and `lbs`."""
    key = "".join(unicodedata.normalize("NFKC", unit).casefold().split())
    key = key.replace("μ", "u").replace("mcg", "ug").replace("^", "")
    return key.removesuffix("s") if len(key) > 2 and key.isalpha() else key


def are_different_units(first: str | None, second: str | None) -> bool:
    """Only where both are known."""
    return bool(first and second and unit_key(first) != unit_key(second))


def _parse(digits: str, mark: DecimalMark) -> float | None:
    other = "," if mark == "." else "."
    if _GROUPED[mark](digits):
        digits = digits.replace(other, "").replace(" ", "").replace("'", "")
    return None if other in digits else as_number(digits.replace(",", "."))
