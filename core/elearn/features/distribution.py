"""How each covariate was distributed in training, coarsely, to compare later patients with."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from elearn.features.schema import Covariate
from elearn.numerics.arrays import Floats, Indices
from elearn.results import Record

_BINS = 10
_MOST_ROWS = 20_000  # more would cost a fit time, and sharpen no comparison with a few hundred

Share = Annotated[float, Field(ge=0, le=1)]


class Histogram(Record):
    """Shares of the known values: by level, or below, between and from the last of the `edges`.

    The outer edges are the training range, so a number's first and last bins are empty.
    """

    covariate: str
    edges: list[float] = Field(description="Empty for a category.")
    shares: list[Share] = Field(min_length=1)
    missing: Share = Field(description="The share of patients without a value.")

    @model_validator(mode="after")
    def _has_a_share_per_bin(self) -> Self:
        if self.edges and len(self.shares) != len(self.edges) + 1:
            raise ValueError("a histogram needs one share more than it has edges")
        if any(low > high for low, high in pairwise(self.edges)):
            raise ValueError("a histogram's edges must be in order")
        return self

    def count(self, codes: Floats) -> Indices:
        """How many of the codes fall in each bin, and last how many are missing."""
        return np.bincount(
            _bins(self.edges, len(self.shares), codes), minlength=len(self.shares) + 1
        )


class Distribution(Record):
    """The covariates of training, one at a time."""

    n_effective: float = Field(ge=1, description="As many unweighted patients would tell as much.")
    histograms: list[Histogram]

    def check(self, covariates: Sequence[Covariate]) -> None:
        levels = {each.name: len(each.levels) for each in covariates}
        for each in self.histograms:
            if levels.get(each.covariate) != (0 if each.edges else len(each.shares)):
                raise ValueError("a histogram does not match its covariate")


def summarize(
    covariates: Sequence[Covariate], codes: Floats, weight: Floats, patient: Indices
) -> Distribution:
    """From `codes` (n, covariates), and each row's weight and patient."""
    if len(codes) > _MOST_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(len(codes), _MOST_ROWS, replace=False))
        codes, weight, patient = codes[rows], weight[rows], patient[rows]
    per_patient = np.bincount(patient, weight)
    return Distribution(
        n_effective=max(float(weight.sum() ** 2 / (per_patient**2).sum()), 1.0),
        histograms=[_histogram(each, codes[:, at], weight) for at, each in enumerate(covariates)],
    )


def _histogram(covariate: Covariate, codes: Floats, weight: Floats) -> Histogram:
    edges = []
    if covariate.minimum is not None and covariate.maximum is not None:
        known = ~np.isnan(codes)
        past_the_top = float(np.nextafter(covariate.maximum, np.inf))
        edges = [covariate.minimum, *_cuts(codes[known], weight[known]), past_the_top]
    n_bins = len(edges) + 1 if edges else len(covariate.levels)
    totals = np.bincount(_bins(edges, n_bins, codes), weight, minlength=n_bins + 1)
    return Histogram(
        covariate=covariate.name,
        edges=edges,
        shares=(totals[:-1] / (totals[:-1].sum() or 1.0)).round(6).tolist(),
        missing=round(float(totals[-1] / totals.sum()), 6),
    )


def _cuts(values: Floats, weight: Floats) -> list[float]:
    """Near the deciles, and halfway between values so that rounding moves none across."""
    distinct, place = np.unique(values, return_inverse=True)
    gaps = np.arange(max(len(distinct) - 1, 0))
    if len(distinct) > _BINS:
        below = np.cumsum(np.bincount(place, weight))[:-1] / weight.sum()
        deciles = np.arange(1, _BINS) / _BINS
        gaps = np.unique(np.abs(below - deciles[:, None]).argmin(axis=1))
    cuts: list[float] = ((distinct[gaps] + distinct[gaps + 1]) / 2).tolist()
    return cuts


def _bins(edges: Sequence[float], n_bins: int, codes: Floats) -> Indices:
    bins = np.searchsorted(edges, codes, side="right") if edges else codes
    return np.where(np.isnan(codes), n_bins, bins).astype(np.int64)
