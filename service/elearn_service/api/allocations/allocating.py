"""Allocates a dataset's patients. It runs in a limited child."""

from dataclasses import replace

import orjson
import polars as pl

from elearn.codes import Code
from elearn.errors import InvalidInputError, Problem
from elearn.results import Notice
from elearn_service.answering.bulk import ENTRIES_AT_A_TIME, Bulk
from elearn_service.answering.event import Answer
from elearn_service.api.allocations.schemas import Allocation, AllocationCreate, SetAsideRow
from elearn_service.api.allocations.spreadsheet import assignments_csv
from elearn_service.api.cohorts.cohort import Cohort
from elearn_service.api.cohorts.export import Format
from elearn_service.api.cohorts.schemas import CohortQuery


def allocate(bulk: Bulk, request: AllocationCreate, file_format: Format = "json") -> bytes:
    """An `Allocation` as JSON, or its rows as CSV."""
    served = bulk.occasion.served
    query = CohortQuery(dataset_id=request.dataset_id, id_column=request.id_column)
    cohort = Cohort.open(served, query)
    n_rows = cohort.table.profile.n_rows
    patients = cohort.patients(0, n_rows)
    try:
        found = served.fitted.allocate(
            patients,
            capacity=request.capacity,
            budget=request.budget,
            prices=request.prices,
            set_aside=request.set_aside,
        )
    except InvalidInputError as error:
        raise InvalidInputError(*map(_naming_its_row, error.problems)) from None
    names, identifiers = pl.Series(served.fitted.document.treatments), cohort.identifiers(0, n_rows)
    rows = pl.DataFrame(
        {
            "row": found.rows + 1,
            "id": identifiers.gather(found.rows),
            "treatment": names.gather(found.arms),
            "recommended": names.gather(found.recommended_arms),
            "unsupported": found.unsupported,
        }
    )
    aside = [
        SetAsideRow(row=row + 1, id=identifiers[row], reason=reason)
        for row, reason in found.set_aside.items()
    ]
    about_columns = [Notice.model_validate(each) for each in cohort.warnings]
    totals = Allocation(
        **{name: value for name, value in vars(found).items() if name in Allocation.model_fields}
        | {"warnings": [*found.warnings, *about_columns, *_repeats(identifiers)]}
        | {"set_aside": aside},
        model_id=served.id,
        dataset_id=request.dataset_id,
        assignments=[],
    )
    if bulk.is_logged:
        rows = rows.with_columns(decision_id=_store(bulk, request, patients[found.rows], rows))
    if file_format == "csv":
        return assignments_csv(rows, [dict(each) for each in aside] if request.set_aside else None)
    return orjson.dumps(totals.model_dump() | {"assignments": orjson.Fragment(rows.write_json())})


def _naming_its_row(problem: Problem) -> Problem:
    if problem.row is None:
        return problem
    return replace(
        problem, row=problem.row + 1, message=f"Row {problem.row + 1}: {problem.message}"
    )


def _store(
    bulk: Bulk, request: AllocationCreate, patients: pl.DataFrame, rows: pl.DataFrame
) -> pl.Series:
    """The id of each row's entry in the decision log."""
    limits = request.model_dump(exclude={"id_column"})
    ids: list[str | None] = []
    for start in range(0, rows.height, ENTRIES_AT_A_TIME):
        some = rows.slice(start, ENTRIES_AT_A_TIME).to_dicts()
        for row, inputs in zip(some, patients.slice(start, len(some)).to_dicts(), strict=True):
            bulk.add(Answer(row, inputs, row["id"], limits))
        ids += bulk.store() or [None] * len(some)
    return pl.Series(ids, dtype=pl.String)


def _repeats(identifiers: pl.Series) -> list[Notice]:
    known = identifiers.drop_nulls()
    if not (n_repeats := len(known) - known.n_unique()):
        return []
    message = f"{n_repeats:,} rows repeat an earlier id, and each row took a place of its own."
    return [Notice(code=Code.REPEATED_PATIENTS, message=message)]
