"""The table inside a JSON object: records, rows under described columns, or columns."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from elearn.features.values import as_number
from elearn_service.tables.columns.spellings import spell
from elearn_service.tables.errors import TableError, unreadable
from elearn_service.tables.wording import counted, quote

Document = dict[str, Any]

COLUMN_KEYS = ("columns", "fields", "items", "variables", "headers", "header")
ROW_KEYS = ("rows", "data", "itemData", "records", "results", "values")
CDISC_ROW_NUMBER = "ITEMGROUPDATASEQ"


@dataclass
class JsonTable:
    records: Iterable[Any]
    descriptions: dict[str, str] = field(default_factory=dict)


def unwrapped(document: Document) -> JsonTable:
    """The table of a file that is one object."""
    document = _cdisc_dataset(document)
    if (columns := described_columns(document)) is not None:
        return under_columns(document, columns, _first_list(document, ROW_KEYS) or [])
    return JsonTable(_records(document))


def described_columns(document: Document) -> list[Document] | None:
    """Each with a `name`, where the object lists its columns apart from its rows.

    CDISC's Dataset-JSON does, and so do pandas' `split` and `table` and many query services.
    """
    schema = document.get("schema")
    listings = (schema | document) if isinstance(schema, dict) else document
    listed = _first_list(listings, COLUMN_KEYS) or []
    columns = [each if isinstance(each, dict) else {"name": each} for each in listed]
    if not columns or any("name" not in each for each in columns):
        return None
    columns = [each | {"name": spell(each["name"])} for each in columns]
    rows = _first_list(document, ROW_KEYS)
    if "itemOID" in columns[0] or rows == [] or (rows and _all(rows, list)):
        return columns
    names = {each["name"] for each in columns}
    return columns if rows and isinstance(rows[0], dict) and set(rows[0]) <= names else None


def under_columns(document: Document, columns: list[Document], rows: Iterable[Any]) -> JsonTable:
    labels = {each["name"]: each["label"] for each in columns if type(each.get("label")) is str}
    return JsonTable(_named_rows(columns, rows, document.get("records")), labels)


def without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    record = dict(pairs)
    if len(record) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise unreadable("repeated_key", f"A JSON record has the key {quote(key)} twice.")
    return record


def not_records(reason: str) -> TableError:
    advice = 'Give one object for each patient, as in [{"age": 48, "arm": "A"}].'
    return unreadable("not_records", f"{reason} {advice}")


def _cdisc_dataset(document: Document) -> Document:
    """Version 1.0 of Dataset-JSON keeps the table three levels down."""
    study = document.get("clinicalData") or document.get("referenceData")
    if not (isinstance(study, dict) and isinstance(tables := study.get("itemGroupData"), dict)):
        return document
    if len(tables) != 1:
        message = f"The file holds {counted(len(tables), 'table')}. Export the one you need alone."
        raise unreadable("not_one_file", message)
    return dict(*tables.values())


def _named_rows(columns: list[Document], rows: Iterable[Any], n_stated: object) -> Iterator[Any]:
    names = [each["name"] for each in columns]
    # These are quoted to keep their digits, and always have a decimal point.
    decimals = [each["name"] for each in columns if each.get("dataType") == "decimal"]
    n_rows = 0
    for n_rows, row in enumerate(rows, 1):
        if isinstance(row, list):
            if len(row) != len(names):
                message = (
                    f"Row {n_rows:,} has {counted(len(row), 'value')}, but the file describes "
                    f"{counted(len(names), 'column')}."
                )
                raise unreadable("ragged_rows", message, row=n_rows)
            row = without_repeats(list(zip(names, row, strict=True)))
            row.pop(CDISC_ROW_NUMBER, None)
            row |= {name: number for name in decimals if (number := as_number(row[name]))}
        yield row
    if type(n_stated) is int and n_stated != n_rows:
        message = (
            f"The file says that it has {counted(n_stated, 'row')}, but holds {n_rows:,}. "
            "Export it again, or correct its `records`."
        )
        raise unreadable("damaged_file", message)


def _records(document: Document) -> Iterable[Any]:
    """Those in `{"data": [...]}`, or in the layouts by column that pandas and R write."""
    values = list(document.values())
    lists = [each for each in values if isinstance(each, list) and each]
    tables = [each for each in lists if _all(each, dict)]
    is_by_column = _all(values, list) and len(set(map(len, values))) == 1
    if len(tables) == 1 and tables[0] is _first_list(document, ROW_KEYS):
        return tables[0]
    if tables and not (is_by_column and len(tables) < len(values)):
        if len(tables) > 1 or any(_all(each, list) for each in lists):
            raise not_records("The JSON object holds several lists of records or rows.")
        return tables[0]
    if any(_all(each, list) for each in lists if len(lists) == 1 or not is_by_column):
        raise not_records("The JSON object holds rows, but no names for their columns.")
    if is_by_column:
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if values and _all(values, list):
        raise not_records("The JSON object's lists differ in length.")
    if values and _all(values, dict):
        rows = dict.fromkeys(chain.from_iterable(values))
        if not all(row.isdigit() for row in rows):
            return [{"": key, **record} for key, record in document.items()]
        return [{name: cells.get(row) for name, cells in document.items()} for row in rows]
    return [document]


def _first_list(document: Document, keys: Iterable[str]) -> list[Any] | None:
    return next((each for each in map(document.get, keys) if isinstance(each, list)), None)


def _all(values: list[Any], kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)
