"""A cohort's answers as CSV that a spreadsheet opens without running anything."""

from collections.abc import Iterator
from io import BytesIO

import numpy as np
import polars as pl

from elearn.model.advice import CONFIDENCES, Advice, Weighed
from elearn.model.columns import ReadColumns, read_columns
from elearn.model.patients import PatientReader
from elearn.numerics.arrays import Floats
from elearn_service.api.cohorts.cohort import Cohort

# A spreadsheet that expects semicolons or tabs starts a cell after each, quoted or not.
# The full-width signs start a formula in East Asian editions of Excel.
FORMULA_START = r'(^|[;\t\r\n])([ "]*[=+\-@\uff1d\uff0b\uff0d\uff20])'


def write_rows(rows: pl.DataFrame, content: BytesIO) -> None:
    """A negative effect is a number and stays one; only strings get the apostrophe."""
    safe = rows.with_columns(pl.col(pl.String).str.replace_all(FORMULA_START, "${1}'${2}"))
    safe.write_csv(content, include_header=False, line_terminator="\r\n")


def as_csv(rows: pl.DataFrame, *, has_header: bool = True) -> bytes:
    content = BytesIO()
    if has_header:
        # Excel needs a byte-order mark to show accents; other programs are better off without.
        content.write(b"" if "".join(rows.columns).isascii() else "\ufeff".encode())
        write_rows(pl.DataFrame([rows.columns], orient="row"), content)
    write_rows(rows, content)
    return content.getvalue()


class Sheet:
    def __init__(self, cohort: Cohort) -> None:
        self.cohort, self.query, self.fitted = cohort, cohort.query, cohort.served.fitted
        self.reader = PatientReader(self.fitted.document)
        self.arms = pl.Series(self.fitted.document.treatments)

    def rows(self, patients: pl.DataFrame, identifiers: pl.Series, first_row: int) -> pl.DataFrame:
        read, query, n_rows = read_columns(self.reader, patients), self.query, patients.height
        advice = self.fitted.advise(
            read.codes,
            read.doubted,
            exclude=query.exclude,
            level=query.level,
            reference=query.reference,
            tradeoffs=self.cohort.tradeoffs,
        )
        refusals = [_where(rows, str(error), n_rows) for error, rows in advice.refusals]
        error = _joined(read.errors, n_rows).fill_null(_joined(refusals, n_rows))
        answers = pl.DataFrame(dict(self._answers(read, advice, n_rows)))
        if error.count():
            answers = answers.select(pl.when(error.is_null()).then(pl.all()))
        # Programs count on the places of these columns, so later ones come after them.
        n_first = answers.columns.index("warnings") + 1
        return pl.DataFrame(
            [
                pl.Series("row", first_row + np.arange(n_rows)),
                identifiers.alias("id"),
                *answers[:, :n_first],
                error.alias("error"),
                _where(None, self.cohort.served.id, n_rows).alias("model_id"),
                *answers[:, n_first:],
            ]
        )

    def _answers(
        self, read: ReadColumns, advice: Advice, n_rows: int
    ) -> Iterator[tuple[str, pl.Series]]:
        yield "recommended", self.arms.gather(advice.best)
        margins = np.full((n_rows, 3), np.nan)
        if advice.margins is not None and (advice.best != advice.runner_up).all():
            margins = np.maximum(advice.margins, [0, -np.inf, 0])  # as a tie's rounding error
        runners_up = self.arms.gather(advice.runner_up)
        yield "runner_up", runners_up.scatter(np.flatnonzero(np.isnan(margins[:, 0])), None)
        yield from _with_interval("margin", margins, n_rows)
        tables = _by_arm_tables(advice) | {"propensity": advice.propensities}
        for at, arm in enumerate(self.arms):
            for name, table in tables.items():
                yield f"{name}_{arm}", _numbers(table, at, n_rows)
        doubts = [*advice.doubts, *((each, None) for each in self.cohort.warnings)]
        noted = [
            _where(rows, each["message"], n_rows)
            for each, rows in doubts
            if rows is None or rows.any()
        ]
        yield "warnings", _joined([*read.warnings, *noted], n_rows)
        yield "confidence", pl.Series(CONFIDENCES).gather(advice.confidence)
        yield from self._by_arm("contrast", advice.contrasts, n_rows)
        if advice.numbers_needed is not None:
            yield from _with_interval("number_needed_to_treat", advice.numbers_needed, n_rows)
        yield from self._by_arm("ratio", advice.ratios, n_rows)
        if advice.weighed:
            yield from self._other_outcomes(advice.weighed, n_rows)

    def _other_outcomes(self, weighed: Weighed, n_rows: int) -> Iterator[tuple[str, pl.Series]]:
        for at, arm in enumerate(self.arms):
            yield f"net_effect_{arm}", _numbers(weighed.net_effects, at, n_rows)
        for other in weighed.others:
            prefix = f"other_{other.findings.name}"
            for at, arm in enumerate(self.arms):
                for name, table in _by_arm_tables(other.advice).items():
                    yield f"{prefix}_{name}_{arm}", _numbers(table, at, n_rows)
            for side, (tradeoffs, _) in (("below", other.below), ("above", other.above)):
                known = np.where(np.isfinite(tradeoffs), tradeoffs, np.nan)
                yield f"{prefix}_changes_{side}", pl.Series(known, nan_to_null=True)

    def _by_arm(
        self, name: str, tables: Floats | None, n_rows: int
    ) -> Iterator[tuple[str, pl.Series]]:
        if tables is not None:
            for at, arm in enumerate(self.arms):
                yield from _with_interval(name, tables[:, at], n_rows, f"_{arm}")


def _by_arm_tables(advice: Advice) -> dict[str, Floats | None]:
    return {
        "effect": advice.effects,
        "ci_low": advice.low,
        "ci_high": advice.high,
        "expected_outcome": advice.expected_outcomes,
    }


def _with_interval(
    name: str, table: Floats, n_rows: int, suffix: str = ""
) -> Iterator[tuple[str, pl.Series]]:
    for at, part in enumerate(("", "_ci_low", "_ci_high")):
        yield name + part + suffix, _numbers(table, at, n_rows)


def _numbers(table: Floats | None, column: int, n_rows: int) -> pl.Series:
    values = np.full(n_rows, np.nan) if table is None else np.ascontiguousarray(table[:, column])
    return pl.Series(values, nan_to_null=True)


def _where(rows: np.ndarray | None, text: str, n_rows: int) -> pl.Series:
    """The text in these rows, or in all, and null elsewhere."""
    places = np.ones(n_rows, dtype=np.uint32) if rows is None else rows.astype(np.uint32)
    return pl.Series([None, text], dtype=pl.String).gather(places)


def _joined(messages: list[pl.Series], n_rows: int) -> pl.Series:
    if not messages:
        return pl.repeat(None, n_rows, dtype=pl.String, eager=True)
    columns = pl.DataFrame({str(at): each for at, each in enumerate(messages)})
    text = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True).replace("", None)
    return columns.select(text).to_series()
