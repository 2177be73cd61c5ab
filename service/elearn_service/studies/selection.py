"""The rows that a job's `where` keeps."""

from collections.abc import Mapping

import polars as pl

from elearn.errors import invalid
from elearn.features.values import as_number
from elearn_service.studies.conditions import Range, Where
from elearn_service.studies.outcome import find_level, require_numbers
from elearn_service.tables.labels import as_labels
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.wording import quote, quote_all


def selected_rows(
    table: pl.DataFrame, profiles: Mapping[str, ColumnProfile], where: Where
) -> pl.Series:
    selected = pl.repeat(True, table.height, eager=True)
    for name, wanted in where.items():
        if isinstance(wanted, Range):
            selected &= _within(table[name], profiles[name], wanted)
        else:
            selected &= _matches(table[name], profiles[name], wanted)
    if not selected.any():
        message = f"No row has the values that `where` asks of {quote_all(where)} all at once."
        raise invalid("no_usable_rows", message, parameter="where")
    return selected


def only(table: pl.DataFrame, selected: pl.Series) -> pl.DataFrame:
    """The other rows are blanked and not removed, so that every row keeps its number."""
    return table if selected.all() else table.select(pl.when(selected).then(pl.all()))


def _within(column: pl.Series, profile: ColumnProfile, wanted: Range) -> pl.Series:
    numbers = require_numbers(column, profile, "where")
    tests = {"min": numbers.ge, "above": numbers.gt, "max": numbers.le, "below": numbers.lt}
    rows = numbers.is_not_null()
    for end, limit in wanted.model_dump(exclude_none=True).items():
        rows &= tests[end](limit)
    if not rows.any():
        message = f"No row of {quote(profile.name)} is {wanted}."
        raise invalid("no_usable_rows", message, parameter="where", column=profile.name)
    return rows


def _matches(column: pl.Series, profile: ColumnProfile, values: list[str]) -> pl.Series:
    """A value that no row has is refused: misspelt, it would silently lose its rows."""
    present = column.drop_nulls().unique().sort()
    is_numeric = column.dtype.is_numeric()
    levels = as_labels(present.head(1000) if is_numeric else present).to_list()
    matches = pl.repeat(False, len(column), eager=True)
    for value in values:
        level = find_level(value, levels, profile) or value
        if not value.strip():
            rows = column.is_null()
        elif is_numeric:
            rows = column.cast(pl.Float64).is_in([as_number(level)]).fill_null(False)
        else:
            rows = column.eq_missing(level)
        if not rows.any():
            known = quote_all(levels) or "no values"
            message = f"No row of {quote(profile.name)} is {quote(value)}. It has {known}."
            raise invalid("unknown_level", message, parameter="where", column=profile.name)
        matches |= rows
    return matches
