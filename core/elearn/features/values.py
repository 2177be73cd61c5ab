"""How one cell is read: the same in training and when recommending."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from elearn.features.durations import is_null

MISSING_TOKENS = frozenset({"", ".", "na", "n/a", "null"})
PADDING = " \t\n\r\v\f\x00\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
# A spreadsheet's way to keep the zeros of 007 in a CSV file.
TEXT_FORMULA = r'^="(.*)"$'
YES_AND_NO = {"y": "n", "yes": "no", "t": "f", "true": "false", "1": "0", "checked": "unchecked"}
# In any language, as `#DIV/0!`, `#¿NOMBRE?` and `#N/D`; also `Err:502` and a narrow cell's `####`.
is_spreadsheet_error = re.compile(
    r"(?i)#[¡¿]?[^\W\d][\w/]+[!?]|#[^\W\d][/.][^\W\d]|#nv|err:\d{3}|#{4,}"
).fullmatch

_NUMERIC_TYPES = (float, int, np.floating, np.integer, np.bool_, Decimal)
# No leading zeros: "01" is a code, and not the same one as "1".
_PLAIN_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+")
_ALLELE_PAIRS = re.compile(r"(?:([a-z]\d?)[/|:_ -]?\1[ ,;]?)+")


def label(value: object) -> str:
    """A value as a label: `1.0` is "1", and text is trimmed."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def label_key(value: object) -> str:
    """What two spellings of one label share: `Male` and `male `, or `1` and `1.0`."""
    key = " ".join(label(value).split()).casefold()
    if not key.isascii():
        return unicodedata.normalize("NFC", key)
    return key.rstrip("0").rstrip(".") if _PLAIN_DECIMAL.fullmatch(key) else key


def tidy(cell: str) -> str:
    """Without padding, or the formula that protects it from a spreadsheet."""
    cell = cell.strip(PADDING)
    return re.sub(TEXT_FORMULA, r"\1", cell) if cell.startswith('="') else cell


def merged_spellings(spellings: Iterable[str]) -> dict[str, str]:
    """Each spelling that differs from an earlier one only in case or spacing, and that one."""
    groups = defaultdict(list)
    for spelling in spellings:
        groups[label_key(spelling)].append(spelling)
    varied = {key: group for key, group in groups.items() if len(group) > 1}
    symbols = {key for key in varied if _case_has_meaning(key, is_alone=len(groups) == 1)}
    # Where `AG` is also written `ag`, `AA` and `aa` are the same slip.
    slips = {len(key) for key in varied if key not in symbols}
    merged = {}
    for key, group in varied.items():
        firsts: dict[str, str] = {}
        for spelling in group:
            kind = " ".join(spelling.split()) if key in symbols and len(key) not in slips else key
            if (first := firsts.setdefault(kind, spelling)) != spelling:
                merged[spelling] = first
    return merged


def _case_has_meaning(key: str, *, is_alone: bool) -> bool:
    """As in the genotypes `AA`, `Aa` and `aa`, or a column of nothing but `K` and `k`."""
    is_word = key in {*YES_AND_NO, *YES_AND_NO.values(), "m", "x"}
    is_symbol = is_alone and len(key) <= 2 and key.isalpha() and not is_word
    return is_symbol or bool(_ALLELE_PAIRS.fullmatch(key))


def is_missing(value: object) -> bool:
    """Whether a value is null, NaN or a usual way to write that."""
    if isinstance(value, str):
        return value.strip().casefold() in MISSING_TOKENS
    return is_null(value)


def as_number(value: object) -> float | None:
    """The finite number that a value spells, if any."""
    if isinstance(value, str):
        # float() alone would also take "1_000" and other scripts' digits.
        if not (value := value.strip()).isascii() or "_" in value:
            return None
    elif not isinstance(value, _NUMERIC_TYPES) or isinstance(value, np.timedelta64):
        return None  # NumPy counts its durations among its integers
    try:
        number = float(value)
    except (OverflowError, ValueError):
        return None
    return number if math.isfinite(number) else None
