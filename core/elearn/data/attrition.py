"""Rows that training cannot use, counted by arm."""

from collections.abc import Iterator
from math import sqrt

import polars as pl
from pydantic import Field

from elearn.codes import Code
from elearn.results import Notice, Record

# Conventions: the losses at which a reviewer of a trial would ask for an explanation.
_LARGE_SHARE = 0.10
_UNEVEN_GAP = 0.05
_UNEVEN_STANDARD_ERRORS = 2.0


class ArmRows(Record):
    """What became of one arm's rows."""

    treatment: str
    n_used: int
    no_outcome: int = Field(description="The outcome or its baseline is missing.")
    incomplete: int = Field(description="A covariate is missing, in a complete-case analysis.")

    @property
    def n_dropped(self) -> int:
        return self.no_outcome + self.incomplete

    @property
    def n_rows(self) -> int:
        return self.n_used + self.n_dropped

    @property
    def share_dropped(self) -> float:
        return self.n_dropped / self.n_rows


class DroppedRows(Record):
    """Each dropped row is counted once, under the first reason that applies."""

    n_rows: int
    no_treatment: int
    by_arm: list[ArmRows]


def count_dropped(treatment: pl.Series, has_outcome: pl.Series, used: pl.Series) -> DroppedRows:
    counts = (
        pl.DataFrame({"treatment": treatment, "has_outcome": has_outcome, "used": used})
        .drop_nulls("treatment")
        .group_by("treatment")
        .agg(
            n_used=pl.col("used").sum(),
            no_outcome=(~pl.col("has_outcome")).sum(),
            incomplete=(pl.col("has_outcome") & ~pl.col("used")).sum(),
        )
        .sort("treatment")
    )
    return DroppedRows(
        n_rows=int((~used).sum()),
        no_treatment=treatment.null_count(),
        by_arm=[ArmRows(**row) for row in counts.iter_rows(named=True)],
    )


def attrition_notices(dropped: DroppedRows) -> Iterator[Notice]:
    arms = dropped.by_arm
    n_total = dropped.no_treatment + sum(arm.n_rows for arm in arms)
    by_arm = ", ".join(f"{arm.n_dropped:,} of {arm.n_rows:,} on {arm.treatment!r}" for arm in arms)
    if dropped.n_rows >= _LARGE_SHARE * n_total:
        yield Notice(
            code=Code.MANY_ROWS_DROPPED,
            message=f"{dropped.n_rows:,} of {n_total:,} rows were dropped for missing values: "
            f"{by_arm}, and {dropped.no_treatment:,} without a treatment. The patients who "
            "remain may differ from those who were lost. Recover the values, or correct for "
            "missing outcomes with `missing_outcomes`.",
        )
    worst = max(arms, key=lambda arm: arm.share_dropped)
    best = min(arms, key=lambda arm: arm.share_dropped)
    if worst.n_used == 0 or _differ(worst, best):
        yield Notice(
            code=Code.UNEVEN_ROWS_DROPPED,
            treatment=worst.treatment,
            message=f"Rows were dropped unevenly for missing values: {by_arm}. If the reason is "
            "related to the outcome, the comparison of the arms is biased. Find out why, and "
            "consider `missing_outcomes`.",
        )


def _differ(worst: ArmRows, best: ArmRows) -> bool:
    """Whether the gap between two arms' losses is both sizeable and beyond chance."""
    pooled = (worst.n_dropped + best.n_dropped) / (worst.n_rows + best.n_rows)
    standard_error = sqrt(pooled * (1 - pooled) * (1 / worst.n_rows + 1 / best.n_rows))
    gap = worst.share_dropped - best.share_dropped
    return gap >= max(_UNEVEN_GAP, _UNEVEN_STANDARD_ERRORS * standard_error)
