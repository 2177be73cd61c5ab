"""JSON: an array of records, JSON Lines, an object that holds a table, or Dataset-JSON."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import polars as pl

from elearn_service.tables.columns.spellings import spell, trim
from elearn_service.tables.errors import unreadable
from elearn_service.tables.formats.encodings import open_text
from elearn_service.tables.formats.json_tables import (
    JsonTable,
    described_columns,
    not_records,
    under_columns,
    unwrapped,
    without_repeats,
)
from elearn_service.tables.formats.signatures import JSON_FILLER
from elearn_service.tables.options import Format
from elearn_service.tables.profile import Detected
from elearn_service.tables.raw import RawColumn, RawTable, Reading

RECORDS_AT_A_TIME = 10_000
SPACE = re.compile(JSON_FILLER)
# Half of a surrogate pair, which JSON can escape but no text can hold.
LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def read(path: Path, file_format: Format, reading: Reading) -> RawTable:
    with open_text(path, reading) as file:
        text = file.read()
    try:
        table = _table(text)
        columns = _columns(iter(table.records), reading)
    except json.JSONDecodeError as error:
        message = f"The JSON is invalid at line {error.lineno:,}, character {error.colno:,}."
        raise unreadable("invalid_json", f"{message} {error.msg}.") from None
    for column in columns:
        column.description = _encodable(table.descriptions.get(column.name, "")) or None
    return RawTable(columns, Detected(format=file_format, encoding=file.encoding))


def _table(text: str) -> JsonTable:
    values = _values(text)
    if text.startswith("[", _next_token(text, 0)):
        return JsonTable(values)
    first = list(islice(values, 2))
    if not (first and isinstance(first[0], dict)):
        return JsonTable(first)
    if len(first) == 1:
        return unwrapped(first[0])
    # As lines, Dataset-JSON describes its columns in the first, and has a row in each other.
    if isinstance(first[1], list) and (columns := described_columns(first[0])):
        return under_columns(first[0], columns, chain(first[1:], values))
    return JsonTable(chain(first, values))


def _next_token(text: str, position: int) -> int:
    return SPACE.match(text, position).end()  # type: ignore[union-attr]


def _values(text: str) -> Iterator[Any]:
    """One at a time, since a million parsed records would take gigabytes."""
    decode = json.JSONDecoder(object_pairs_hook=without_repeats).raw_decode
    next_token = partial(_next_token, text)
    position = next_token(0)
    if text.startswith("[", position):
        position = next_token(position + 1)
        while not text.startswith("]", position):
            record, position = decode(text, position)
            yield record
            position = next_token(position)
            if text.startswith(",", position):
                position = next_token(position + 1)
            elif not text.startswith("]", position):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
        if (position := next_token(position + 1)) < len(text):
            raise json.JSONDecodeError("More follows the array", text, position)
        return
    while position < len(text):
        record, end = decode(text, position)
        yield record
        position = next_token(end)


def _columns(records: Iterator[Any], reading: Reading) -> list[RawColumn]:
    parts, n_rows = [], 0
    positions: dict[str, int] = {}
    while batch := list(islice(records, RECORDS_AT_A_TIME)):
        if not all(isinstance(record, dict) for record in batch):
            raise not_records("The JSON holds values that are not records.")
        batch = [_flattened(record) for record in batch]
        names = dict.fromkeys(chain.from_iterable(batch))
        for name in names:
            positions.setdefault(name, len(positions))
        n_rows += len(batch)
        reading.limits.check_shape(n_rows, len(positions))
        cells = {str(positions[name]): _cells([row.get(name) for row in batch]) for name in names}
        parts.append(pl.DataFrame(cells))
    table = pl.concat(parts, how="diagonal") if parts else pl.DataFrame()
    return [RawColumn(_encodable(name), table[str(at)]) for name, at in positions.items()]


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """`{"lab": {"cd4": 1}}` becomes the column `lab.cd4`."""
    if dict not in map(type, record.values()):
        return record
    pairs: list[tuple[str, Any]] = []
    for key, value in record.items():
        if isinstance(value, dict):
            pairs += [(f"{key}.{inner}", cell) for inner, cell in _flattened(value).items()]
        else:
            pairs.append((key, value))
    return without_repeats(pairs)


def _cells(values: list[Any]) -> pl.Series:
    cells = [json.dumps(value) if type(value) is list else spell(value) for value in values]
    if LONE_SURROGATE.search("".join(cells)):
        cells = [_encodable(cell) for cell in cells]
    return trim(pl.Series(cells, dtype=pl.String))


def _encodable(text: str) -> str:
    return LONE_SURROGATE.sub("\ufffd", text)
