"""Allocates a dataset's patients. It runs in a limited child."""

from dataclasses import replace

import orjson
import polars as pl

from elearn.codes import Code
from elearn.errors import InvalidInputError
from elearn.results import Notice
from elearn_service.answering.bulk import ENTRIES_AT_A_TIME, Bulk
from elearn_service.answering.event import Answer
from elearn_service.api.allocations.schemas import Allocation, AllocationCreate
from elearn_service.api.cohorts.cohort import Cohort
from elearn_service.api.cohorts.schemas import CohortQuery


def allocate(bulk: Bulk, request: AllocationCreate) -> bytes:
    """An `Allocation` as JSON."""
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
        )
    except InvalidInputError as error:
        from_one = (p if p.row is None else replace(p, row=p.row + 1) for p in error.problems)
        raise InvalidInputError(*from_one) from None
    names, identifiers = pl.Series(served.fitted.document.treatments), cohort.identifiers(0, n_rows)
    rows = pl.DataFrame(
        {
            "id": identifiers,
            "treatment": names.gather(found.arms),
            "recommended": names.gather(found.recommended_arms),
            "unsupported": found.unsupported,
        }
    ).with_row_index("row", 1)
    about_columns = [Notice.model_validate(each) for each in cohort.warnings]
    totals = Allocation(
        **{name: value for name, value in vars(found).items() if name in Allocation.model_fields}
        | {"warnings": [*found.warnings, *about_columns, *_repeats(identifiers)]},
        model_id=served.id,
        dataset_id=request.dataset_id,
        assignments=[],
    )
    if bulk.is_logged:
        rows = rows.with_columns(decision_id=_store(bulk, request, patients, rows))
    return orjson.dumps(totals.model_dump() | {"assignments": orjson.Fragment(rows.write_json())})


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
