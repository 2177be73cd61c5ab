"""Which covariates the working variance follows."""

import numpy as np

from elearn.data.sample import Sample
from elearn.features.schema import Term
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices
from elearn.results import ResidualBin, VarianceDriver

_MAX_ROWS = 24_000
_BINS = 8
_MAX_DRIVERS = 6
_LEAST_IMPORTANCE = 0.02


def variance_drivers(sample: Sample, nuisances: Nuisances) -> list[VarianceDriver]:
    """The terms whose bins explain the most of the log variance's spread within arms."""
    if nuisances.variance is None:
        return []
    rows = sample.folds.spread(_MAX_ROWS)
    centered = np.log(nuisances.variance[rows])
    centered -= centered.mean(axis=0)
    if (spread := float((centered**2).sum())) < 1e-12 * len(rows):
        return []
    residual = (sample.outcome - sample.received(nuisances.outcome.held_out))[rows] * sample.scale
    found = []
    for column, term in enumerate(sample.encoding.terms, start=1):
        if term.curve:
            continue
        values = sample.design[rows, column] * np.sign(term.scale)
        bins = _binned(values)
        counts = np.bincount(bins)
        explained = sum(float((np.bincount(bins, arm) ** 2 / counts).sum()) for arm in centered.T)
        importance = explained / spread - (len(counts) - 1) / len(rows)  # less what chance explains
        if importance > _LEAST_IMPORTANCE:
            found.append(
                VarianceDriver(
                    term=term.name,
                    covariate=sample.encoding.covariates[term.covariate].name,
                    importance=importance,
                    bins=_residual_bins(term, values, bins, residual),
                )
            )
    return sorted(found, key=lambda driver: -driver.importance)[:_MAX_DRIVERS]


def _binned(values: Floats) -> Indices:
    ordered = np.sort(values)
    edges = ordered[(np.arange(1, _BINS) * len(values)) // _BINS]
    if not ((values > ordered[0]) & (values < ordered[-1])).any():
        edges = ordered[-1:]
    return np.searchsorted(np.unique(edges[edges > ordered[0]]), values, side="right")


def _residual_bins(
    term: Term, values: Floats, bins: Indices, residual: Floats
) -> list[ResidualBin]:
    counts = np.bincount(bins)
    means = term.center + abs(term.scale) * np.bincount(bins, values) / counts
    squares = np.bincount(bins, residual**2) / counts
    return [
        ResidualBin(value=mean, n_rows=count, mean_squared_residual=square)
        for mean, count, square in zip(
            means.tolist(), counts.tolist(), squares.tolist(), strict=True
        )
    ]
