"""Entries and rows of outcomes, side by side as one table. Nothing is read a second time."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import TYPE_CHECKING

import polars as pl

from elearn.codes import Code
from elearn.features.reading import CovariateReader
from elearn.features.schema import Covariate
from elearn_service.decisions.schemas import Decision
from elearn_service.tables import ColumnProfile, Detected, StoredTable, TableNotice, TableProfile
from elearn_service.tables.columns.summary import Typed, summarize
from elearn_service.tables.profile import ColumnType
from elearn_service.tables.raw import RawColumn
from elearn_service.tables.storage import ROW_GROUP_SIZE
from elearn_service.tables.wording import quote_all

if TYPE_CHECKING:
    from elearn import FittedModel

Column = tuple[pl.Series, ColumnProfile]

_COUNTED = ("n_missing", "n_distinct", "minimum", "median", "maximum", "levels")


def joined_table(
    model: "FittedModel",
    decisions: Sequence[Decision],
    outcomes: pl.DataFrame,
    profile: TableProfile,
    warnings: Sequence[TableNotice],
) -> StoredTable:
    """One entry goes with each row of `outcomes`, whose whole dataset `profile` describes."""
    covariates = [_covariate(each, decisions) for each in model.document.covariates]
    logged = {each[1].name: each for each in [*_about_the_advice(decisions), *covariates]}
    kept = [each for each in profile.columns if each.name not in logged]
    columns = [*(_recounted(outcomes[each.name], each) for each in kept), *logged.values()]
    table = pl.DataFrame([values for values, _ in columns])
    table.write_parquet(parquet := BytesIO(), row_group_size=ROW_GROUP_SIZE)
    replaced = [name for name in outcomes.columns if name in logged]
    return StoredTable(
        parquet.getvalue(),
        TableProfile(
            n_rows=table.height,
            columns=[described for _, described in columns],
            detected=Detected(format="parquet"),
            warnings=[*warnings, *_doubts(model, table, decisions, replaced)],
        ),
    )


def _covariate(covariate: Covariate, decisions: Sequence[Decision]) -> Column:
    """As the model read it, however each caller spelled it."""
    read = CovariateReader(covariate).read
    codes = [read(each.inputs[covariate.name]) for each in decisions]
    values = pl.Series(codes, dtype=pl.Float64).fill_nan(None)
    if covariate.levels:
        values = pl.Series(covariate.levels).gather(values.cast(pl.UInt32))
    values, profile = _described(values.alias(covariate.name), covariate.type)
    return values, profile.model_copy(update={"reading": covariate.reading})


def _about_the_advice(decisions: Sequence[Decision]) -> Iterator[Column]:
    def column(name: str, kind: ColumnType, cells: list[str | None]) -> Column:
        return _described(pl.Series(f"decision_{name}", cells, dtype=pl.String), kind)

    yield column("id", "text", [each.id for each in decisions])
    yield column("date", "date", [each.created_at.date().isoformat() for each in decisions])
    yield column("advice", "categorical", [each.recommended for each in decisions])
    yield column("confidence", "categorical", [each.confidence for each in decisions])
    responses = [each.response.outcome if each.response else None for each in decisions]
    yield column("response", "categorical", list(responses))


def _described(values: pl.Series, kind: ColumnType) -> Column:
    return values, summarize(RawColumn(values.name, values), Typed(values, kind), {})


def _recounted(values: pl.Series, whole: ColumnProfile) -> Column:
    _, part = _described(values, whole.type)
    return values, whole.model_copy(update={name: getattr(part, name) for name in _COUNTED})


def _doubts(
    model: "FittedModel", table: pl.DataFrame, decisions: Sequence[Decision], replaced: list[str]
) -> Iterator[TableNotice]:
    arms, own_choices = model.document.treatments, model.best_arms(table)
    pairs = zip(decisions, own_choices, strict=True)
    if moved := {each.id for each, best in pairs if each.recommended != arms[best]}:
        message = (
            f"For {len(moved):,} of the patients, an excluded arm or an allocation's limit changed "
            "the advice. An evaluation scores the rule's own choice, not `decision_advice`."
        )
        yield TableNotice(code=Code.ADVICE_NOT_THE_RULE, message=message, column="decision_advice")
    if replaced:
        message = (
            f"The outcomes' own {quote_all(replaced)} gave way to the log's, since a value that "
            "was measured later may follow from the treatment."
        )
        yield TableNotice(code=Code.COLUMN_LEFT_OUT, message=message)
