"""The arrays that a batch's answers are written into. They are few, since each costs a request."""

from typing import NamedTuple, Self

import numpy as np

from elearn.numerics.arrays import Floats, Indices, Mask

EFFECT, LOW, HIGH, EXPECTED, PROPENSITY = range(5)
BEST, RUNNER_UP, CONFIDENCE = range(3)
UNCERTAIN, CLEAR, UNSUPPORTED = range(3)


class Scoresheet(NamedTuple):
    """A table that the model has no figures for holds nothing of use."""

    tables: Floats  # (5, n, K): by EFFECT to PROPENSITY
    verdicts: Indices  # (3, n): by BEST, RUNNER_UP and CONFIDENCE
    margins: Floats  # (n, 6): the margin with its interval, then the number needed to treat's
    shares: Floats  # (n, 1 + covariates), or with no columns if they were not asked for
    raised: Mask  # (n, warnings): which of the model's possible warnings apply

    @classmethod
    def empty(cls, n_rows: int, n_arms: int, n_shares: int, n_warnings: int) -> Self:
        return cls(
            np.empty((5, n_rows, n_arms)),
            np.empty((3, n_rows), np.int64),
            np.empty((n_rows, 6)),
            np.zeros((n_rows, n_shares)),
            np.zeros((n_rows, n_warnings), np.bool_),
        )
