"""A cohort's covariates as each patient's merits."""

from typing import Any

import numpy as np

from elearn.errors import invalid
from elearn.features.selection import selected
from elearn.model.advice import CONFIDENCES, Adviser
from elearn.model.columns import read_columns
from elearn.model.document import ModelDocument
from elearn.model.patients import PatientReader
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Mask

_BLOCK = 4096


def read_cohort(
    document: ModelDocument, scorer: Scorer, adviser: Adviser, X: Any
) -> tuple[Floats, Mask]:
    """The merits (n, K), and whose recommendation is `unsupported`.

    One unreadable row refuses the cohort: left out, its patient's place would go to another.
    """
    patients = selected(X, [each.name for each in document.covariates])
    if not patients.height:
        raise invalid("no_data", "The cohort has no patients.", parameter="covariates")
    read = read_columns(PatientReader(document), patients)
    if read.errors:
        row = int(read.errors[0].is_not_null().arg_true()[0])
        message = f"{read.errors[0][row]} An allocation needs every row of the cohort."
        raise invalid("unreadable_row", message, row=row)
    every_arm = np.ones((1, len(document.treatments)), dtype=bool)
    merit, unsupported = [], []
    for start in range(0, patients.height, _BLOCK):
        rows = slice(start, start + _BLOCK)
        advice = adviser.advise(read.codes[rows], read.doubted[rows], every_arm, 0.95)
        assert advice.effects is not None
        merit.append(scorer.choice.merit(advice.effects))
        unsupported.append(advice.confidence == CONFIDENCES.index("unsupported"))
    return np.vstack(merit), np.concatenate(unsupported)
