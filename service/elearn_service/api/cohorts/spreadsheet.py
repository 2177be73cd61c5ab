"""A cohort's answers as CSV that a spreadsheet opens without running anything."""

import csv
import re
from collections.abc import Iterable, Iterator
from io import StringIO

from elearn_service.api.cohorts.cohort import Answer

# A spreadsheet that expects semicolons or tabs starts a cell after each, quoted or not.
# The full-width signs start a formula in East Asian editions of Excel.
FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@\uff1d\uff0b\uff0d\uff20])')
MARGIN_COLUMNS = {
    "runner_up": "runner_up",
    "margin": "difference",
    "margin_ci_low": "ci_low",
    "margin_ci_high": "ci_high",
}
ARM_COLUMNS = ("effect", "ci_low", "ci_high", "expected_outcome", "propensity")
LAST_COLUMNS = ("warnings", "error", "model_id")


def as_csv(treatments: list[str], batches: Iterable[list[Answer]]) -> Iterator[bytes]:
    per_arm = [f"{column}_{arm}" for arm in treatments for column in ARM_COLUMNS]
    header = _lines([["row", "id", "recommended", *MARGIN_COLUMNS, *per_arm, *LAST_COLUMNS]])
    # Excel needs a byte-order mark to show accents; other programs are better off without.
    yield header.encode("utf-8" if header.isascii() else "utf-8-sig")
    for answers in batches:
        yield _lines(_cells(answer, len(per_arm)) for answer in answers).encode()


def _cells(answer: Answer, n_per_arm: int) -> list[object]:
    margin, error = answer["margin"] or {}, answer["error"] or {}
    per_arm = [arm[column] for arm in answer["treatments"] for column in ARM_COLUMNS]
    return [
        answer["row"],
        answer["id"],
        answer["recommended"],
        *map(margin.get, MARGIN_COLUMNS.values()),
        *(per_arm or [None] * n_per_arm),
        " ".join(warning["message"] for warning in answer["warnings"]),
        error.get("message"),
        answer["model_id"],
    ]


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = StringIO()
    csv.writer(text).writerows([_as_text(cell) for cell in row] for row in rows)
    return text.getvalue()


def _as_text(cell: object) -> object:
    """A negative effect is a number and stays one; only strings get the apostrophe."""
    return FORMULA_START.sub("'", cell) if isinstance(cell, str) else cell
