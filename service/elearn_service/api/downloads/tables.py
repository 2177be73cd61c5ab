"""The flow of patients and the baseline table, which hold no one patient's values."""

from collections.abc import Iterator, Sequence

import polars as pl

from elearn.findings import BaselineRow
from elearn_service.work.training.provenance import Provenance

_FIGURES = ("share", "mean", "sd", "lower_quartile", "median", "upper_quartile")


def flow_table(provenance: Provenance) -> pl.DataFrame:
    """The counts of a CONSORT or STROBE diagram. A row is left out for its first reason only."""
    schema = {"step": pl.String, "treatment": pl.String, "n_rows": pl.Int64}
    return pl.DataFrame(list(_steps(provenance)), schema=schema, orient="row")


def _steps(provenance: Provenance) -> Iterator[tuple[str, str | None, int]]:
    dropped = provenance.dropped_rows
    n_selected = dropped.no_treatment + sum(arm.n_rows for arm in dropped.by_arm)
    if provenance.n_dataset_rows is not None:
        yield "in_dataset", None, provenance.n_dataset_rows
        yield "not_selected", None, provenance.n_dataset_rows - n_selected
    yield "selected", None, n_selected
    yield "no_treatment", None, dropped.no_treatment
    for arm in dropped.by_arm:
        yield "assigned", arm.treatment, arm.n_rows
        yield "no_outcome", arm.treatment, arm.no_outcome
        yield "incomplete", arm.treatment, arm.incomplete
        yield "analysed", arm.treatment, arm.n_used


def baseline_table(rows: Sequence[BaselineRow]) -> pl.DataFrame:
    """A line for each arm of each row. What is withheld, or does not apply, is empty."""
    lines = []
    for row in rows:
        for cell in row.arms:
            lower, upper = cell.quartiles or (None, None)
            figures = (cell.share, cell.mean, cell.sd, lower, cell.median, upper)
            lines.append((row.covariate, row.level, cell.treatment, cell.count, *figures))
    names = dict.fromkeys(("covariate", "level", "treatment"), pl.String())
    schema = names | {"count": pl.Int64()} | dict.fromkeys(_FIGURES, pl.Float64())
    return pl.DataFrame(lines, schema=pl.Schema(schema), orient="row")
