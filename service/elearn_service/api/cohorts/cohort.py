"""A dataset's rows as one model's patients."""

from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from elearn.errors import InvalidInputError, Problem, invalid
from elearn.model.answers import PatientWarning, Recommendation
from elearn_service.answering.bulk import Bulk
from elearn_service.answering.event import Answer
from elearn_service.api.cohorts.schemas import CohortQuery, PatientQuery
from elearn_service.api.cohorts.store import cohort_table
from elearn_service.api.recommendations.query import query_tradeoffs
from elearn_service.studies.longitudinal import unmerged_rows
from elearn_service.studies.patients import respelled_identifiers
from elearn_service.studies.rereading import as_trained, check_agreement
from elearn_service.tables import StoredTable, load_table
from elearn_service.tables.labels import as_labels
from elearn_service.tables.wording import quote
from elearn_service.work.served import ServedModel

Row = dict[str, Any]  # in the shape of `CohortRow`


@dataclass(frozen=True)
class Cohort:
    """`warnings` are about the dataset, and so about each of its patients."""

    served: ServedModel
    table: StoredTable
    query: PatientQuery | CohortQuery
    warnings: list[PatientWarning]
    tradeoffs: dict[str, float]

    @classmethod
    def open(cls, served: ServedModel, query: PatientQuery | CohortQuery) -> Self:
        """Raises for what would fail in every row. It names none of the dataset's columns."""
        table = cohort_table(served.database, query.dataset_id)
        covariates = served.fitted.document.covariates
        _check_columns(table, [each.name for each in covariates], query.id_column)
        warnings = check_agreement(table.profile, covariates)
        if isinstance(query, CohortQuery):  # a patient asked for by identifier is merged
            warnings += unmerged_rows(table.profile, [each.name for each in covariates])
        cohort = cls(served, table, query, warnings, query_tradeoffs(query.tradeoff, served.fitted))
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
            tradeoffs=[self.tradeoffs] * len(patients) if self.tradeoffs else None,
        )
        for result in results:
            if not isinstance(result, InvalidInputError):
                result["warnings"] += self.warnings
        return results

    def give(
        self, bulk: Bulk, patients: pl.DataFrame, identifiers: pl.Series, first_row: int = 1
    ) -> list[Row]:
        """These patients' answers, counted and stored."""
        inputs, options = patients.to_dicts(), self.query.options
        rows: list[Row] = []
        answered: list[Row] = []
        results = zip(identifiers, inputs, self.recommend(inputs), strict=True)
        for number, (identifier, values, result) in enumerate(results, first_row):
            rows.append(row := {"row": number, "id": identifier, "model_id": self.served.id})
            if isinstance(result, InvalidInputError):
                row.update(_refusal(result, number))
            else:
                row.update(result, error=None)
                answered.append(row)
                bulk.add(Answer(result, values, identifier, options))
        for row, decision_id in zip(answered, bulk.store(), strict=False):
            row["decision_id"] = decision_id
        return rows


def answer_page(bulk: Bulk, query: CohortQuery) -> dict[str, Any]:
    cohort, start = Cohort.open(bulk.occasion.served, query), int(query.cursor or 0)
    patients = cohort.patients(start, query.limit)
    items = cohort.give(bulk, patients, cohort.identifiers(start, patients.height), start + 1)
    stop = start + query.limit
    return {
        "items": items,
        "next_cursor": str(stop) if stop < cohort.table.profile.n_rows else None,
    }


def _refusal(error: InvalidInputError, row: int) -> Row:
    first = error.problems[0]
    cause = {"code": first.code, "message": str(error), "column": first.column, "row": row}
    nothing: Row = {"recommended": None, "confidence": None, "margin": None}
    nothing |= {"treatments": [], "drivers": [], "other_outcomes": None, "warnings": []}
    return {**nothing, "error": {**cause, "field": None}}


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
