"""Covariates that adjust for confounding, and that no request gives."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from elearn.data.sample import Sample
from elearn.features.schema import Covariate, Term
from elearn.numerics.records import Record

_MAX_ROWS = 24_000


class Adjustments(Record):
    """Terms number these covariates after the model's own.

    A patient's propensity and expected outcome take what the other covariates predict for them.
    """

    covariates: list[Covariate] = Field(min_length=1)
    stand_ins: list[list[float]] = Field(
        description="For each of their terms, its regression on the design's other columns."
    )

    @classmethod
    def of(cls, sample: Sample) -> Self | None:
        if not sample.n_adjustments:
            return None
        encoding, rows = sample.encoding, sample.folds.spread(_MAX_ROWS)
        n_asked = len(encoding.covariates) - sample.n_adjustments
        hidden = hidden_columns(encoding.terms, n_asked)
        design = sample.design[rows] * np.sqrt(sample.weight[rows, None])
        known = np.delete(design, hidden, axis=1)
        # A unit ridge keeps a wide design from predicting wildly.
        gram = known.T @ known + np.eye(known.shape[1])
        slopes = np.linalg.solve(gram, known.T @ design[:, hidden])
        return cls(covariates=encoding.covariates[n_asked:], stand_ins=slopes.T.tolist())

    def check(self, terms: Sequence[Term], n_asked: int) -> None:
        n_hidden = len(hidden_columns(terms, n_asked))
        if [len(row) for row in self.stand_ins] != [1 + len(terms) - n_hidden] * n_hidden:
            raise ValueError("each adjusting term needs a slope for each other design column")
        if any(each.modifier for each in self.covariates):
            raise ValueError("an adjusting covariate cannot be a modifier")


def hidden_columns(terms: Sequence[Term], n_asked: int) -> list[int]:
    """The design columns made from covariates past the first `n_asked`."""
    return [column for column, term in enumerate(terms, start=1) if term.covariate >= n_asked]
