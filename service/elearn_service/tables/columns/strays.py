"""Columns of numbers in which some cells are not numbers, such as `<5`."""

import polars as pl

from elearn.features.numerals import MANY_VALUES, Numeral, unit_key
from elearn_service.tables.columns.numbers import Notation
from elearn_service.tables.columns.spellings import Tally
from elearn_service.tables.profile import Caution, Cell
from elearn_service.tables.wording import MAX_LISTED, counted, listing, quote, quote_all, shorten


def is_mostly_numbers(numbers: pl.Series, strays: Tally, notation: Notation) -> bool:
    """By rows, counting `<5` as a number, or else by variety, as when most say `not tested`."""
    nearly = [
        count
        for cell, count in strays.items()
        if (each := notation.numerals.get(cell)) and (notation.unit or not each.unit)
    ]
    if not numbers.count() and len(nearly) <= MANY_VALUES:
        return False
    if numbers.count() + sum(nearly) >= (numbers.count() + sum(strays.values())) / 2:
        return True
    n_distinct = numbers.drop_nulls().n_unique()
    if (numbers != numbers.floor()).any():  # categories are seldom coded with fractions
        return n_distinct >= max(2, len(strays))
    return n_distinct >= max(MANY_VALUES / 2, 2 * len(strays))


def stray_cells(
    cells: pl.Series, numbers: pl.Series, notation: Notation
) -> tuple[list[Cell], Caution]:
    """The first cells that are not numbers, and a caution that names them."""
    rows = (cells.is_not_null() & numbers.is_null()).arg_true()
    first = [Cell(row=row + 1, value=shorten(cells[row])) for row in rows.head(MAX_LISTED)]
    named = listing(f"{quote(cell.value)} in row {cell.row:,}" for cell in first)
    refused = {
        cell: each for cell, each in notation.numerals.items() if cell not in notation.accepted
    }
    message = (
        f"It holds numbers, except in {counted(len(rows), 'cell')}: {named}"
        f"{', ...' if len(rows) > len(first) else ''}. {_remedies(refused)}Replace them with "
        "numbers, or upload the file with them in `missing_values`. If the values are "
        "categories, list the column in the job's `categorical`."
    )
    return first, Caution(code="non_numeric_cells", message=message)


def _remedies(refused: dict[str, Numeral]) -> str:
    limit = next((cell for cell, each in refused.items() if each.is_limit), None)
    negative = next((cell for cell, each in refused.items() if each.has_accounting_sign), None)
    remedies = ""
    if limit:
        remedies += f"To read {quote(limit)} as the limit itself, upload with `use_limits`. "
    if negative:
        remedies += (
            f"If {quote(negative)} is a negative number, upload with the column in "
            "`numeric_columns`. "
        )
    return remedies


def units_caution(labels: Tally, notation: Notation) -> Caution | None:
    """For many different numbers that do not share one unit, such as `80 kg` and `176 lb`."""
    found = [each.unit for each in notation.numerals.values() if each.unit]
    units = dict.fromkeys(found)
    if len(found) <= max(MANY_VALUES, len(labels) / 2):
        return None
    if len(set(map(unit_key, units))) > len(found) / 3:
        return None
    message = (
        f"It holds numbers with units ({quote_all(units)}), but not the same unit in every cell. "
        "Convert them to plain numbers."
    )
    return Caution(code="numbers_with_units", message=message)
