"""A dataset's rows as one model's patients."""

from dataclasses import dataclass, field
from typing import Any, Self

import polars as pl

from elearn.errors import InvalidInputError, Problem, invalid
from elearn.model.answers import PatientWarning, Recommendation
from elearn_service.api.cohorts.schemas import CohortQuery, PatientQuery
from elearn_service.api.cohorts.store import cohort_table
from elearn_service.monitoring.tally import Tally
from elearn_service.store.database import Database
from elearn_service.studies.longitudinal import unmerged_rows
from elearn_service.studies.patients import respelled_identifiers
from elearn_service.studies.rereading import as_trained, check_agreement
from elearn_service.tables import StoredTable, load_table
from elearn_service.tables.labels import as_labels
from elearn_service.tables.wording import quote
from elearn_service.work.served import ServedModel

Answer = dict[str, Any]  # in the shape of `CohortRow`


@dataclass(frozen=True)
class Cohort:
    """`warnings` are about the dataset, and so about each of its patients."""

    served: ServedModel
    table: StoredTable
    query: PatientQuery | CohortQuery
    warnings: list[PatientWarning]
    # An export's answers are counted, but its patients would wash out the drift of live ones.
    tally: Tally = field(default_factory=Tally)

    @classmethod
    def open(
        cls, database: Database, served: ServedModel, query: PatientQuery | CohortQuery
    ) -> Self:
        """Raises for what would fail in every row. It names none of the dataset's columns."""
        table = cohort_table(database, query.dataset_id)
        covariates = served.fitted.document.covariates
        _check_columns(table, [each.name for each in covariates], query.id_column)
        warnings = check_agreement(table.profile, covariates)
        if isinstance(query, CohortQuery):  # a patient asked for by identifier is merged
            warnings += unmerged_rows(table.profile, [each.name for each in covariates])
        cohort = cls(served, table, query, warnings)
        [result] = cohort.recommend([dict.fromkeys(each.name for each in covariates)])
        # A policy tree may name an excluded arm for this patient and not for the others.
        if isinstance(result, InvalidInputError) and result.problems[0].code != "no_second_choice":
            raise result
        return cohort

    def patients(self, offset: int, limit: int) -> pl.DataFrame:
        """The covariates of some rows."""
        profiles, covariates = self.table.profile.by_name(), self.served.fitted.document.covariates
        names = [covariate.name for covariate in covariates]
        rows = load_table(self.table.parquet, names, offset=offset, limit=limit)
        return pl.DataFrame(
            [as_trained(rows[each.name], profiles[each.name], each) for each in covariates]
        )

    def identifiers(self, offset: int, limit: int) -> pl.Series:
        if self.query.id_column is None:
            return pl.repeat(None, limit, dtype=pl.String, eager=True)
        rows = load_table(self.table.parquet, [self.query.id_column], offset=offset, limit=limit)
        return as_labels(rows.to_series())

    def recommend(self, patients: list[dict[str, Any]]) -> list[Recommendation | InvalidInputError]:
        query = self.query
        results = self.served.fitted.recommend_many(
            patients,
            exclude=[query.exclude] * len(patients),
            level=query.level,
            reference=query.reference,
        )
        for result in results:
            if not isinstance(result, InvalidInputError):
                result["warnings"] += self.warnings
        return results

    def answers(self, start: int, limit: int) -> list[Answer]:
        patients = self.patients(start, limit)
        results = self.recommend(patients.to_dicts())
        named = zip(self.identifiers(start, patients.height), results, strict=True)
        return [self._answer(row, *each) for row, each in enumerate(named, start + 1)]

    def _answer(
        self, row: int, identifier: str | None, result: Recommendation | InvalidInputError
    ) -> Answer:
        place = {"row": row, "id": identifier, "model_id": self.served.id}
        if not isinstance(result, InvalidInputError):
            self.tally.note_answer(result)
            return {**place, **result, "error": None}
        first = result.problems[0]
        error = {"code": first.code, "message": str(result), "column": first.column, "row": row}
        nothing: Answer = {"recommended": None, "confidence": None, "margin": None}
        nothing |= {"treatments": [], "drivers": [], "warnings": []}
        return {**place, **nothing, "error": {**error, "field": None}}


def answer_page(
    database: Database, served: ServedModel, query: CohortQuery
) -> tuple[dict[str, Any], Tally]:
    cohort, start = Cohort.open(database, served, query), int(query.cursor or 0)
    stop = start + query.limit
    next_cursor = str(stop) if stop < cohort.table.profile.n_rows else None
    return {"items": cohort.answers(start, query.limit), "next_cursor": next_cursor}, cohort.tally


def _check_columns(table: StoredTable, covariates: list[str], id_column: str | None) -> None:
    known = table.profile.by_name()
    wanted = [("dataset_id", name) for name in covariates]
    wanted += [] if id_column is None else [("id_column", id_column)]
    if problems := [
        Problem("unknown_column", f"The dataset has no column {quote(name)}.", parameter, name)
        for parameter, name in wanted
        if name not in known
    ]:
        raise InvalidInputError(*problems)
    if id_column is not None and known[id_column].respelled:
        message = respelled_identifiers(known[id_column])
        raise invalid("respelled_identifiers", message, parameter="id_column", column=id_column)
