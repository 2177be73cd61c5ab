"""The log as a dataset: each patient's values when advised, beside what happened afterwards."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Literal

import polars as pl
from pydantic import Field
from sqlalchemy import insert
from sqlalchemy.exc import IntegrityError

from elearn.codes import Code
from elearn.errors import invalid
from elearn_service.decisions.columns import joined_table
from elearn_service.decisions.schemas import Decision
from elearn_service.decisions.selection import Period, Selection, newest_entries
from elearn_service.runtime.errors import ApiError, invalid_field
from elearn_service.runtime.identifiers import DisplayName, Identifier
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.database import Database, take_turns
from elearn_service.store.decision_rows import DecisionCopyRow
from elearn_service.store.decisions import AUDIT_TARGET
from elearn_service.studies.patients import respelled_identifiers
from elearn_service.tables import StoredTable, TableLimits, TableNotice, load_table
from elearn_service.tables.labels import as_labels
from elearn_service.tables.wording import quote
from elearn_service.work.datasets import add_dataset, load_dataset
from elearn_service.work.served import ServedModel

_PAGE = 2000


class DecisionDatasetCreate(Period):
    """A model's entries, and a dataset of the treatments received and the outcomes."""

    model: Identifier = Field(description="A model's id or an alias.", examples=["demo"])
    dataset_id: Identifier = Field(description="The outcomes.")
    id_column: str = Field(description="Its column that names patients as the log does.")
    entry: Literal["first", "last"] = Field(
        default="first",
        description="Which of a patient's entries. A later one's values may follow the treatment.",
    )
    name: DisplayName | None = None


def join_outcomes(
    served: ServedModel, caller: Caller, limits: TableLimits, request: DecisionDatasetCreate
) -> str:
    """The new dataset's id. It runs in a limited child."""
    database = served.database
    source, outcomes = load_dataset(database, request.dataset_id, in_body=True)
    patients = _patients(outcomes, request.id_column)
    selection = Selection(model=served.id, since=request.since, until=request.until)
    chosen, n_advised = _choose(_advice(database, selection), set(patients), request.entry)
    if not chosen:
        message = (
            f"The log has this model's advice for {n_advised:,} named patients, and none of them "
            f"is in {quote(request.id_column)}. Case and zeros count."
        )
        raise invalid_field("id_column", "no_patient_matches", message)
    is_advised = patients.is_in(list(chosen)).fill_null(False)
    rows = load_table(outcomes.parquet).filter(is_advised)
    decisions = [chosen[patient] for patient in patients.filter(is_advised)]
    losses = list(_losses(n_advised, len(chosen)))
    table = joined_table(served.fitted, decisions, rows, outcomes.profile, losses)
    limits.check_shape(table.profile.n_rows, len(table.profile.columns))
    name = request.name or f"{source.name[:180]}, with advice"
    sha256 = hashlib.sha256(table.parquet).hexdigest()
    try:
        with database.write(n_bytes=len(table.parquet)) as session:
            take_turns(session, "decisions")
            dataset_id = add_dataset(session, caller, table, name=name, sha256=sha256).id
            copies = [
                {"decision_id": each.id, "dataset_id": dataset_id} for each in chosen.values()
            ]
            session.execute(insert(DecisionCopyRow), copies)
            details = selection.for_audit() | {"dataset_id": dataset_id}
            record(session, caller, "decisions.read", AUDIT_TARGET, **details)
    except IntegrityError:
        detail = "Some of the entries were erased or expired meanwhile. Try again."
        raise ApiError(409, "decisions_removed", detail) from None
    return dataset_id


def _patients(outcomes: StoredTable, id_column: str) -> pl.Series:
    column = outcomes.profile.by_name().get(id_column)
    if column is None:
        message = f"The dataset has no column {quote(id_column)}."
        raise invalid("unknown_column", message, parameter="id_column", column=id_column)
    if column.respelled:
        message = respelled_identifiers(column)
        raise invalid("respelled_identifiers", message, parameter="id_column", column=id_column)
    return as_labels(load_table(outcomes.parquet, [id_column]).to_series())


def _advice(database: Database, selection: Selection) -> Iterator[tuple[str, Decision]]:
    """For named patients, newest first, and without the parts that the dataset does not hold."""
    before = None
    while page := newest_entries(database, selection, before=before, limit=_PAGE):
        for decision in (Decision.of(*each) for each in page):
            if decision.patient and decision.recommended:
                decision.answer, decision.card, decision.warnings = None, None, []
                yield decision.patient, decision
        before = page[-1][0].id


def _choose(
    newest_first: Iterable[tuple[str, Decision]], followed: set[str], entry: str
) -> tuple[dict[str, Decision], int]:
    """One entry for each patient with an outcome, and how many patients were advised in all."""
    chosen: dict[str, Decision] = {}
    advised = set()
    for patient, decision in newest_first:
        advised.add(patient)
        if patient in followed and (entry == "first" or patient not in chosen):
            chosen[patient] = decision
    return chosen, len(advised)


def _losses(n_advised: int, n_followed: int) -> Iterator[TableNotice]:
    if n_followed < n_advised:
        message = (
            f"{n_advised - n_followed:,} of {n_advised:,} advised patients are not among the "
            "outcomes, and are left out. If they fared differently, an evaluation is biased."
        )
        yield TableNotice(code=Code.ADVISED_WITHOUT_OUTCOME, message=message)
