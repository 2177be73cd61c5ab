"""Signs that a covariate is the follow-up in another guise. The transformation would hide them."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats, Mask
from elearn.results import Notice

_MAX_ROWS = 3000
_MIN_ROWS = 20
_CORRELATION = 0.95


def leakage_warnings(sample: Sample, time: Floats, event: Mask) -> Iterator[Notice]:
    """Times are those of events alone, since a date of entry may rightly decide the others."""
    rows = sample.folds.spread(_MAX_ROWS)
    rows = rows[sample.weight[rows] > 0]
    ended = rows[event[rows]]
    signs = {
        "who had the event": _follows(sample.design[rows, 1:], event[rows].astype(float)),
        "when the event came": _follows(
            rankdata(sample.design[ended, 1:], axis=0), rankdata(time[ended])
        ),
    }
    terms, covariates = sample.encoding.terms, sample.encoding.covariates
    for what, columns in signs.items():
        for name in dict.fromkeys(covariates[terms[at].covariate].name for at in columns):
            message = (
                f"{name!r} all but determines {what}. If it was measured after treatment began, "
                "remove it: it would hide the treatments' effects."
            )
            yield Notice(code=Code.COVARIATE_DETERMINES_OUTCOME, message=message, covariate=name)


def _follows(columns: Floats, target: Floats) -> list[int]:
    if len(target) < _MIN_ROWS:
        return []
    columns, target = columns - columns.mean(axis=0), target - target.mean()
    most = np.linalg.norm(columns, axis=0) * np.linalg.norm(target)
    return [int(at) for at in np.flatnonzero(np.abs(target @ columns) > _CORRELATION * most)]
