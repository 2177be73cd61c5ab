"""The cells that calamine's values misstate: it knows no number formats, and blanks errors."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from elearn_service.tables.formats.number_formats import Show, always, shown_by, with_unit_of

Found = Iterator[tuple[int, int, Show | None]]  # a row and a column, from 0

BUILT_IN_FORMATS = {"2": "0.00", "9": "0%", "10": "0.00%", "46": "[h]:mm:ss"}
ERROR_TYPE = re.compile(rb"""\bt=["']e["']""")


def shown_cells(path: Path, sheet: str) -> dict[int, dict[int, Show]] | None:
    """By row and column. None if the workbook's formats cannot be read."""
    rows: dict[int, dict[int, Show]] = defaultdict(dict)
    try:
        for row, column, show in _cells(path, sheet):
            if show is not None:
                rows[row][column] = show
    except (KeyError, IndexError, ValueError, ElementTree.ParseError):
        return None
    return rows


def _cells(path: Path, sheet: str) -> Found:
    if not zipfile.is_zipfile(path):
        yield from _xls(path, sheet)
        return
    with zipfile.ZipFile(path) as archive:
        read = _ods if "content.xml" in archive.namelist() else _xlsx
        yield from read(archive, sheet)


def _xls(path: Path, name: str) -> Found:
    import xlrd  # only this format needs it

    try:
        book = xlrd.open_workbook(path, formatting_info=True, on_demand=True, logfile=io.StringIO())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError) as error:
        raise ValueError("xlrd is stricter than calamine") from error
    with book:
        shows = [
            shown_by(book.format_map[each.format_key].format_str or "") for each in book.xf_list
        ]
        for row, cells in enumerate(book.sheet_by_name(name).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, always(xlrd.error_text_from_code[cell.value])
                elif cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    yield row, column, shows[cell.xf_index]


def _xlsx(archive: zipfile.ZipFile, name: str) -> Found:
    content, shows = archive.read(_sheet_part(archive, name)), _styles(archive)
    if not (any(shows.values()) or ERROR_TYPE.search(content)):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if _local(element.tag) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = _column_of(place) if (place := cell.get("r")) else column + 1
            if cell.get("t") == "e":
                yield row, column, always(cell.findtext("{*}v", ""))
            else:
                yield row, column, shows.get(cell.get("s", "0"))
        element.clear()


def _sheet_part(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {each.get("name"): _attributes(each)["id"] for each in sheets}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.get("Target", "") for each in relations}[links[name]]
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _styles(archive: zipfile.ZipFile) -> dict[str, Show | None]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = BUILT_IN_FORMATS | {each.attrib["numFmtId"]: each.attrib["formatCode"] for each in own}
    used = (each.get("numFmtId", "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at): shown_by(codes.get(number, "")) for at, number in enumerate(used)}


def _column_of(place: str) -> int:
    number = 0
    for letter in place.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _ods(archive: zipfile.ZipFile, name: str) -> Found:
    """OpenDocument keeps each cell's text as shown beside its value."""
    row, is_wanted = 0, False
    with archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            tag = _local(element.tag)
            if (event, tag) == ("start", "table"):
                is_wanted = _attributes(element).get("name") == name
            elif (event, tag) == ("end", "table-row"):
                if is_wanted:
                    n_rows = int(_attributes(element).get("number-rows-repeated", 1))
                    for column, show in _ods_row(element):
                        yield from ((at, column, show) for at in range(row, row + n_rows))
                    row += n_rows
                element.clear()


def _ods_row(row: ElementTree.Element) -> Iterator[tuple[int, Show]]:
    column = 0
    for cell in row:
        attributes, text = _attributes(cell), (cell.findtext("{*}p") or "").strip()
        n_columns = int(attributes.get("number-columns-repeated", 1))
        kind, show = attributes.get("value-type"), None
        if kind == "error":
            show = always(text if text.startswith("#") else "#VALUE!")
        elif kind == "percentage":
            show = shown_by("0%")
        elif kind == "float" and re.fullmatch(r"0\d+|\d+\.\d+0", text):
            show = shown_by(re.sub(r"^0+\.", "0.", re.sub(r"\d", "0", text)))
        elif kind == "float" and not text[-1:].isdigit():
            show = with_unit_of(text)
        if show is not None:
            yield from ((at, show) for at in range(column, column + n_columns))
        column += n_columns


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]
