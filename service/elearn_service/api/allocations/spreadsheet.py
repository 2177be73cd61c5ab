"""An allocation as CSV."""

from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

import polars as pl

from elearn_service.api.cohorts.spreadsheet import write_rows


def assignments_csv(rows: pl.DataFrame, aside: Sequence[Mapping[str, Any]] | None) -> bytes:
    """Every row of the cohort, in order. Those set aside have a reason and no treatment."""
    if aside is not None:
        schema = {"row": pl.Int64, "id": pl.String, "reason": pl.String}
        others = pl.DataFrame(aside, schema).rename({"reason": "set_aside"})
        rows = pl.concat([rows, others], how="diagonal_relaxed").sort("row")
    write_rows(pl.DataFrame([rows.columns], orient="row"), content := BytesIO())
    write_rows(rows, content)
    text = content.getvalue()
    # Excel needs a byte-order mark to show accents.
    return text if text.isascii() else "\ufeff".encode() + text
