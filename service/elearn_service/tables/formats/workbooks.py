"""Excel and OpenDocument workbooks."""

import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from elearn.codes import Code
from elearn.features.numerals import unit_key
from elearn_service.tables.errors import unreadable
from elearn_service.tables.formats.archives import check_zip_size
from elearn_service.tables.formats.number_formats import Show, is_quantity
from elearn_service.tables.formats.sheets import choose_sheet
from elearn_service.tables.formats.shown_cells import shown_cells
from elearn_service.tables.layout.grid import Grid, in_batches
from elearn_service.tables.layout.header import find_header
from elearn_service.tables.layout.margins import cut_out_table
from elearn_service.tables.options import Format
from elearn_service.tables.profile import Detected
from elearn_service.tables.raw import RawTable, Reading

Shown = dict[int, dict[int, Show]]  # by row and column
PLAIN = Show()


def read(path: Path, file_format: Format, reading: Reading) -> RawTable:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_zip_size(archive, reading)
    with _open(path) as workbook:
        names = [
            each.name for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet
        ]
        sheet = _chosen_sheet(workbook, names, reading)
        shown = _shown(path, sheet.name, reading)
        units = _units(sheet, shown)
        rows = _rows(sheet, shown, mixed={at for at, each in units.items() if len(each) > 1})
        grid = Grid.collect(in_batches(rows, reading.limits), reading.limits)

    header = find_header(grid, reading)
    columns, _ = cut_out_table(_fill_merged_cells(grid, sheet, header.line), header, reading)
    for at, column in enumerate(columns, sheet.start[1] if sheet.start else 0):
        if len(units[at]) == 1:
            [column.unit] = units[at].values()
    detected = Detected(format=file_format, header_row=header.line, sheet=sheet.name, sheets=names)
    return RawTable(columns, detected)


def _open(path: Path) -> CalamineWorkbook:
    try:
        with path.open("rb") as file:  # given a path, calamine would go by its extension
            return CalamineWorkbook.from_filelike(file)
    except PasswordError:
        message = "The workbook has a password. Save a copy without one."
        raise unreadable("password_protected", message) from None


def _chosen_sheet(workbook: CalamineWorkbook, names: list[str], reading: Reading) -> CalamineSheet:
    sheet_named = lru_cache(maxsize=2)(workbook.get_sheet_by_name)
    hidden = {
        each.name for each in workbook.sheets_metadata if each.visible != SheetVisibleEnum.Visible
    }

    def n_cells(name: str) -> int:
        return 0 if name in hidden else sheet_named(name).height * sheet_named(name).width

    return sheet_named(choose_sheet(names, n_cells, reading))


def _shown(path: Path, sheet: str, reading: Reading) -> Shown:
    if (shown := shown_cells(path, sheet)) is None:
        reading.warn(
            Code.FORMATS_UNREAD,
            "The workbook's number formats could not be read, so 5.5% is 0.055, 007 is 7 and an "
            "error is a blank. If it has any of those, save it as .xlsx and upload that.",
        )
    return shown or {}


def _units(sheet: CalamineSheet, shown: Shown) -> dict[int, dict[str, str]]:
    """For each column, the units that its numbers are shown in, by `unit_key`."""
    units: dict[int, dict[str, str]] = defaultdict(dict)
    if sheet.start and any(each.unit for row in shown.values() for each in row.values()):
        for at, row in enumerate(sheet.iter_rows()):
            for column, value in enumerate(row, sheet.start[1]):
                if is_quantity(value) and (unit := shown.get(at, {}).get(column, PLAIN).unit):
                    units[column].setdefault(unit_key(unit), unit)
    return units


def _rows(sheet: CalamineSheet, shown: Shown, mixed: set[int]) -> Iterator[tuple[int, list[str]]]:
    """Rows count from the top of the sheet, and columns from the first one in use.

    In the `mixed` columns, which have several units, each number keeps its own.
    """
    if sheet.start is None:
        return
    first = sheet.start[1]
    for at, row in enumerate(sheet.iter_rows()):
        shows = shown.get(at, {})
        cells = [shows.get(column, PLAIN).spell(value) for column, value in enumerate(row, first)]
        for column in mixed:
            if is_quantity(row[column - first]) and (unit := shows.get(column, PLAIN).unit):
                cells[column - first] += f" {unit}"
        yield at + 1, cells


def _fill_merged_cells(grid: Grid, sheet: CalamineSheet, header_line: int) -> Grid:
    """A cell merged down over several patients, such as their arm, belongs to each of them."""
    first_column = sheet.start[1] if sheet.start else 0
    position = {line: at for at, line in enumerate(grid.lines)} if sheet.merged_cell_ranges else {}
    sources: dict[int, list[int]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        column = left - first_column
        if left == right and top >= header_line and top + 1 in position:
            rows = sources.get(column) or sources.setdefault(column, list(range(grid.height)))
            for line in range(top + 2, min(bottom + 1, grid.lines[-1]) + 1):
                if line in position:
                    rows[position[line]] = position[top + 1]
    filled = (cells.gather(sources[at]) for at, cells in enumerate(grid.cells) if at in sources)
    return replace(grid, cells=grid.cells.with_columns(filled))
