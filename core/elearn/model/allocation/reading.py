"""A cohort's covariates as each patient's merits."""

from typing import Any, NamedTuple

import numpy as np

from elearn.errors import invalid
from elearn.features.selection import selected
from elearn.model.advice import CONFIDENCES, Advice, Adviser
from elearn.model.columns import ReadColumns, read_columns
from elearn.model.document import ModelDocument
from elearn.model.patients import PatientReader
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Indices, Mask

_BLOCK = 4096


class Candidates(NamedTuple):
    """The patients who take part in an allocation."""

    rows: Indices  # of the cohort
    merit: Floats  # (n, K): what the model chooses by
    unsupported: Mask
    set_aside: dict[int, str]  # each other row, and why


def read_cohort(
    document: ModelDocument, scorer: Scorer, adviser: Adviser, X: Any, *, set_aside: bool = False
) -> Candidates:
    """Unless asked, no row is left out, since its patient's place would go to another."""
    patients = selected(X, [each.name for each in document.covariates])
    if not patients.height:
        raise invalid("no_data", "The cohort has no patients.", parameter="covariates")
    read = read_columns(PatientReader(document), patients)
    reasons = _errors_by_row(read)
    if reasons and not set_aside:
        message = f"{reasons[min(reasons)]} An allocation needs every row, unless `set_aside`."
        raise invalid("unreadable_row", message, row=min(reasons))
    readable = np.setdiff1d(np.arange(patients.height), list(reasons))
    every_arm = np.ones((1, len(document.treatments)), dtype=bool)
    merit = np.zeros((patients.height, len(document.treatments)))
    unsupported = np.zeros(patients.height, dtype=bool)
    for start in range(0, len(readable), _BLOCK):
        rows = readable[start : start + _BLOCK]
        advice = adviser.advise(read.codes[rows], read.doubted[rows], every_arm, 0.95)
        assert advice.effects is not None
        effects = advice.weighed.net_effects if advice.weighed else advice.effects
        merit[rows] = scorer.choice.merit(effects)
        unsupported[rows] = advice.confidence == CONFIDENCES.index("unsupported")
        for at in np.flatnonzero(unsupported[rows]).tolist() if set_aside else ():
            reasons[int(rows[at])] = _doubts(read, int(rows[at]), advice, at)
    kept = np.setdiff1d(readable, list(reasons))
    if not len(kept):
        message = f"Every patient would be set aside. For the first: {reasons[0]}"
        raise invalid("no_data", message, parameter="set_aside")
    return Candidates(kept, merit[kept], unsupported[kept], dict(sorted(reasons.items())))


def _errors_by_row(read: ReadColumns) -> dict[int, str]:
    errors: dict[int, str] = {}
    for column in read.errors:
        for row, message in zip(column.is_not_null().arg_true(), column.drop_nulls(), strict=True):
            errors[row] = f"{errors[row]} {message}" if row in errors else message
    return errors


def _doubts(read: ReadColumns, row: int, advice: Advice, at: int) -> str:
    """A value that is out of range explains whatever else looks odd."""
    if read.doubted[row]:
        return " ".join(filter(None, (column[row] for column in read.warnings)))
    return " ".join(each["message"] for each, rows in advice.doubts if rows[at])
