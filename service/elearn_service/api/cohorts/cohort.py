"""A dataset's rows as one model's patients."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from elearn.errors import InvalidInputError, Problem
from elearn.features.schema import Covariate
from elearn.features.values import label_key
from elearn.model.answers import Recommendation
from elearn_service.tables import ColumnProfile, StoredTable, load_table
from elearn_service.tables.labels import as_codes, as_labels
from elearn_service.tables.storage import ROW_GROUP_SIZE
from elearn_service.tables.wording import quote
from elearn_service.work.served import ServedModel

# Few enough that scoring them keeps other requests waiting for only a moment.
ROWS_AT_A_TIME = 500

Answer = dict[str, Any]  # in the shape of `CohortRow`


@dataclass(frozen=True)
class Cohort:
    served: ServedModel
    table: StoredTable
    id_column: str | None
    exclude: Sequence[str]
    level: float

    def check(self) -> None:
        """Raises for what would fail in every row. It names none of the dataset's columns."""
        known = self.table.profile.by_name()
        wanted = [("dataset_id", covariate.name) for covariate in self._covariates]
        wanted += [] if self.id_column is None else [("id_column", self.id_column)]
        if problems := [
            Problem("unknown_column", f"The dataset has no column {quote(name)}.", field, name)
            for field, name in wanted
            if name not in known
        ]:
            raise InvalidInputError(*problems)
        typical = {covariate.name: covariate.typical for covariate in self._covariates}
        try:
            self.served.fitted.recommend(typical, exclude=self.exclude, level=self.level)
        except InvalidInputError as error:
            # A policy tree may name an excluded arm for this patient and not for the others.
            if error.problems[0].code != "no_second_choice":
                raise

    def patients(self, offset: int, limit: int) -> pl.DataFrame:
        """The covariates of some rows."""
        profiles = self.table.profile.by_name()
        names = [covariate.name for covariate in self._covariates]
        rows = load_table(self.table.parquet, names, offset=offset, limit=limit)
        return pl.DataFrame(
            [_as_trained(rows[each.name], profiles[each.name], each) for each in self._covariates]
        )

    def identifiers(self, offset: int = 0, limit: int | None = None) -> pl.Series:
        if self.id_column is None:
            return pl.repeat(None, limit or self.table.profile.n_rows, dtype=pl.String, eager=True)
        rows = load_table(self.table.parquet, [self.id_column], offset=offset, limit=limit)
        return as_labels(rows.to_series())

    def answers(self, start: int = 0, stop: int | None = None) -> Iterator[list[Answer]]:
        """In the dataset's order, a few rows at a time."""
        n_rows = self.table.profile.n_rows
        stop = n_rows if stop is None else min(stop, n_rows)
        for offset in range(start, stop, ROW_GROUP_SIZE):
            limit = min(ROW_GROUP_SIZE, stop - offset)
            patients, identifiers = self.patients(offset, limit), self.identifiers(offset, limit)
            for at in range(0, limit, ROWS_AT_A_TIME):
                some = patients.slice(at, ROWS_AT_A_TIME).to_dicts()
                results = self.served.fitted.recommend_many(
                    some, exclude=[self.exclude] * len(some), level=self.level
                )
                named = zip(identifiers.slice(at, ROWS_AT_A_TIME), results, strict=True)
                yield [self._answer(row, *each) for row, each in enumerate(named, offset + at + 1)]

    @property
    def _covariates(self) -> list[Covariate]:
        return self.served.fitted.document.covariates

    def _answer(
        self, row: int, identifier: str | None, result: Recommendation | InvalidInputError
    ) -> Answer:
        place = {"row": row, "id": identifier, "model_id": self.served.id}
        if not isinstance(result, InvalidInputError):
            return {**place, **result, "error": None}
        first = result.problems[0]
        error = {"code": first.code, "message": str(result), "column": first.column, "row": row}
        nothing: Answer = {"recommended": None, "treatments": [], "margin": None, "drivers": []}
        return {**place, **nothing, "warnings": [], "error": {**error, "field": None}}


def _as_trained(column: pl.Series, profile: ColumnProfile, covariate: Covariate) -> pl.Series:
    """A labelled column as codes, if the model was trained on a file that had only the codes."""
    if profile.type == "numeric" or not profile.value_labels or covariate.aliases:
        return column
    known = set(map(label_key, covariate.levels))
    if known.isdisjoint(map(label_key, profile.value_labels.values())):
        return as_codes(column, profile)
    return column
