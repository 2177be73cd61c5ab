"""The log as CSV, a part at a time. What is nested stands in its cell as JSON."""

from typing import NamedTuple

import orjson
import polars as pl

from elearn_service.api.cohorts.spreadsheet import as_csv
from elearn_service.decisions.schemas import ClinicianResponse, Decision
from elearn_service.decisions.selection import Selection, newest_entries
from elearn_service.store.database import Database

_ENTRIES_AT_A_TIME = 2000
_COLUMNS = [
    *(name for name in Decision.model_fields if name != "response"),
    *(f"response_{name}" for name in ClinicianResponse.model_fields),
]


class LogPart(NamedTuple):
    content: bytes
    next_cursor: str | None


def log_part(database: Database, selection: Selection, cursor: str | None) -> LogPart:
    """Some entries, after the header if they are the first."""
    page = newest_entries(database, selection, before=cursor, limit=_ENTRIES_AT_A_TIME)
    rows = [_cells(Decision.of(*each)) for each in page]
    table = pl.DataFrame(rows, schema=dict.fromkeys(_COLUMNS, pl.String), orient="row")
    is_last = len(page) < _ENTRIES_AT_A_TIME
    return LogPart(as_csv(table, has_header=not cursor), None if is_last else page[-1][0].id)


def _cells(decision: Decision) -> list[str | None]:
    fields = decision.model_dump(mode="json")
    fields |= {f"response_{name}": value for name, value in (fields["response"] or {}).items()}
    return [
        value if value is None or isinstance(value, str) else orjson.dumps(value).decode()
        for value in map(fields.get, _COLUMNS)
    ]
