"""A cohort's answers as CSV, a part at a time."""

from io import BytesIO
from typing import Literal, NamedTuple

import polars as pl

from elearn_service.answering.bulk import ENTRIES_AT_A_TIME, Bulk
from elearn_service.api.cohorts.cohort import Cohort
from elearn_service.api.cohorts.schemas import CohortQuery
from elearn_service.api.cohorts.spreadsheet import Sheet, as_csv
from elearn_service.runtime.errors import invalid_field
from elearn_service.tables.storage import ROW_GROUP_SIZE

DESIGN_CELLS_AT_A_TIME = 1_000_000

Format = Literal["json", "csv"]


class CsvPart(NamedTuple):
    content: bytes
    next_start: int | None


def chosen_format(asked: Format | None, accept: str | None, cursor: str | None) -> Format:
    chosen = asked or ("csv" if (accept or "").lower().startswith("text/csv") else "json")
    if chosen == "csv" and cursor is not None:
        raise invalid_field("cursor", "not_paged", "CSV holds every row, without a cursor.")
    return chosen


def csv_part(bulk: Bulk, query: CohortQuery, start: int) -> CsvPart:
    """Some rows, after the header if they are the first."""
    served = bulk.occasion.served
    cohort = Cohort.open(served, query)
    patients = cohort.patients(start, ENTRIES_AT_A_TIME if bulk.is_logged else ROW_GROUP_SIZE)
    identifiers = cohort.identifiers(start, patients.height)
    sheet, content = Sheet(cohort), BytesIO()
    step = max(DESIGN_CELLS_AT_A_TIME // max(len(served.fitted.document.terms), 40), 500)
    for at in range(0, patients.height, step):
        some, names = patients.slice(at, step), identifiers.slice(at, step)
        rows = sheet.rows(some, names, start + at + 1)
        if bulk.is_logged:  # an entry holds the whole answer, whatever the format
            ids = [each.get("decision_id") for each in cohort.give(bulk, some, names)]
            rows = rows.with_columns(decision_id=pl.Series(ids, dtype=pl.String))
        else:
            counts = rows.select("recommended", "confidence").drop_nulls().group_by(pl.all()).len()
            bulk.tally.answers.update({(arm, sure): n for arm, sure, n in counts.rows()})
        content.write(as_csv(rows, has_header=start + at == 0))
    stop = start + patients.height
    return CsvPart(content.getvalue(), stop if stop < cohort.table.profile.n_rows else None)
