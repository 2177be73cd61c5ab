"""Describes each training column, and refuses those that cannot be covariates."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, cast

import polars as pl
from pydantic import ValidationError

from elearn.errors import InvalidInputError, invalid
from elearn.features.cells import CellReader
from elearn.features.durations import DAYS
from elearn.features.naming import are_coded_categories, may_be_coded
from elearn.features.numerals import MANY_VALUES, read_numeral, unit_key
from elearn.features.schema import ColumnReading, Covariate
from elearn.features.values import as_number, is_missing, label, label_key, merged_spellings, tidy

Readings = Mapping[str, ColumnReading | Mapping[str, Any]]

_LARGEST = 1e150  # its square still fits a float
_FEW_LEVELS = 20


def checked_readings(readings: Readings | None, names: list[str]) -> dict[str, ColumnReading]:
    """A caller's readings, each of one of these columns."""
    checked = {}
    for name, reading in (readings or {}).items():
        if name not in names:
            message = f"readings lists {name!r}, which is not among the covariates."
            raise invalid("unknown_column", message, parameter="readings", column=str(name))
        try:
            checked[name] = ColumnReading.model_validate(reading)
        except ValidationError as error:
            first = error.errors()[0]
            message = f"readings[{name!r}]: {'.'.join(map(str, first['loc']))}: {first['msg']}."
            raise invalid("invalid_option", message, parameter="readings", column=name) from None
    return checked


def describe(
    column: pl.Series,
    *,
    categorical: bool,
    modifier: bool,
    value_labels: Mapping[object, object],
    reading: ColumnReading | None = None,
) -> Covariate:
    """A column of `as_frame` as a covariate."""
    if column.null_count() == column.len():
        raise _refusal(column, "has no values")
    is_text = column.dtype == pl.String
    if reading is None and is_text and not categorical:
        reading = _shared_unit(column)
    if column.dtype == pl.Duration:
        reading = reading or ColumnReading()
        reading = reading.model_copy(update={"unit": reading.unit or DAYS})
        column = CellReader(column.name, reading).numbers(column)
    cells = CellReader(column.name, reading)
    pairs = [(label(code), label(text)) for code, text in value_labels.items()]
    shared: dict[str, Any] = {"name": column.name, "modifier": modifier}
    shared["reading"] = None if reading == ColumnReading() else reading
    if categorical or (is_text and not cells.reading.has_notation):
        return Covariate(**shared, **_levels(column, cells, pairs, declared=categorical))
    if (blank := cells.reading.blank) is not None and as_number(blank) is None:
        complaint = f"holds numbers, so a blank cannot mean {blank!r}"
        raise _refusal(column, f"{complaint}; give a number, or list it in `categorical`")
    numbers = column if shared["reading"] is None else cells.numbers(column)
    aliases = _unambiguous([(text, code) for code, text in pairs])
    return Covariate(**shared, **_numbers(numbers), aliases=aliases)


def _shared_unit(column: pl.Series) -> ColumnReading | None:
    """For many different numbers that all carry one unit."""
    distinct = column.drop_nulls().unique(maintain_order=True)
    units = []
    for cell in (tidy(each) for each in distinct if not is_missing(each)):
        numeral = read_numeral(cell)
        if numeral is None or numeral.unit is None or numeral.is_limit or "," in cell:
            return None
        units.append(numeral.unit)
    if len(units) <= MANY_VALUES:
        return None
    if len(keys := set(map(unit_key, units))) == 1:
        return ColumnReading(unit=units[0])
    if len(keys) <= len(units) / 6:  # fewer to each letter are codes, such as 1A and 2B
        advice = "convert it to one, or list it in `categorical`"
        raise _refusal(column, f"mixes the units {sorted(set(units))}; {advice}")
    return None


def _numbers(column: pl.Series) -> dict[str, Any]:
    if not column.count():
        raise _refusal(column, "has no values")
    low, high = cast(float, column.min()), cast(float, column.max())
    if max(-low, high) > _LARGEST:
        raise _refusal(column, "holds an infinite or absurdly large value")
    median, codes = cast(float, column.median()), None
    if ((column == low) | (column == high)).all():
        codes = sorted({low, high})
        if low < median < high:
            median = column.drop_nulls()[0]  # evenly split, and filled like a category
    elif may_be_coded(column.name):
        distinct = column.drop_nulls().unique().sort().to_numpy()
        codes = distinct.tolist() if are_coded_categories(column.name, distinct) else None
    return {
        "type": "numeric",
        "n_missing": column.null_count(),
        "typical": median,
        "minimum": low,
        "maximum": high,
        "codes": codes,
    }


def _levels(
    column: pl.Series, cells: CellReader, pairs: list[tuple[str, str]], *, declared: bool
) -> dict[str, Any]:
    counts = _count_levels(column, cells)
    if not counts.total():
        raise _refusal(column, "has no values")
    if len(counts) > _FEW_LEVELS:
        if len(counts) > counts.total() / 2:
            complaint = f"has {len(counts)} different labels in {counts.total()} rows"
            raise _refusal(column, f"{complaint}, like an identifier or free text")
        odd = [level for level in counts if as_number(level) is None]
        if not declared and len(odd) < 0.2 * len(counts):
            raise _refusal(
                column,
                f"holds numbers as text{f', beside {odd[:5]}' if odd else ''}; "
                f"{_how_to_read(column.name, odd)}convert it to numbers, or list it in "
                "`categorical`",
            )
    levels = {label_key(level): level for level in counts}
    both_ways = [*pairs, *((text, code) for code, text in pairs)]
    aliases = [
        (alias, value if value in counts else levels[label_key(value)])
        for alias, value in both_ways
        if label_key(value) in levels and label_key(alias) not in levels
    ]
    return {
        "type": "categorical",
        "n_missing": column.len() - counts.total(),
        "typical": counts.most_common(1)[0][0],
        "levels": sorted(counts, key=lambda level: (as_number(level) or 0, level)),
        "aliases": _unambiguous(aliases),
    }


def _how_to_read(name: str, cells: list[str]) -> str:
    numerals = list(filter(None, map(read_numeral, cells)))
    needs = {
        "use_limits": any(each.is_limit for each in numerals),
        "accounting_signs": any(each.has_accounting_sign for each in numerals),
    }
    reading = {option: True for option, is_needed in needs.items() if is_needed}
    return f"pass readings={ {name: reading} }, " if reading else ""


def _count_levels(column: pl.Series, cells: CellReader) -> Counter[str]:
    """In the order of their first rows."""
    written: Counter[str] = Counter()
    for value, count in zip(
        column.unique(maintain_order=True), column.unique_counts(), strict=True
    ):
        cell = tidy(value) if isinstance(value, str) else value
        if cells.is_blank(cell):
            if cells.reading.blank is not None:
                written[cells.reading.blank] += count
        elif not cells.is_declared_missing(cell):
            written[label(cell)] += count
    # What a blank means is a level even where there is none, and the first of its spellings.
    declared = [] if cells.reading.blank is None else [cells.reading.blank]
    written.update(dict.fromkeys(declared, 0))
    spellings = dict.fromkeys([*declared, *written])
    merged = {} if cells.reading.as_written else merged_spellings(spellings)
    counts: Counter[str] = Counter()
    for spelling, count in written.items():
        counts[merged.get(spelling, spelling)] += count
    return counts


def _unambiguous(aliases: list[tuple[str, str]]) -> dict[str, str]:
    uses = Counter(label_key(alias) for alias, _ in aliases)
    return {alias: value for alias, value in aliases if uses[label_key(alias)] == 1}


def _refusal(column: pl.Series, complaint: str) -> InvalidInputError:
    message = f"The covariate {column.name!r} {complaint}."
    return invalid("unusable_covariate", message, parameter="covariates", column=column.name)
