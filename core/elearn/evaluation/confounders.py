"""What each covariate adds to the outcome and propensity models, given all the others.

Refitting without each would cost a whole fit for every covariate. Instead each model's predictions
are projected on the terms and their bends, and a covariate's part is what the others leave.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices, Mask

_MAX_ROWS = 10_000
_ROWS_PER_TERM = 20
_LEAST_TERMS = 10
_MAX_TERMS = 100
_RIDGE = 1e-6


@dataclass(frozen=True)
class Contributions:
    """By arm and covariate, (K, covariates): each arm's part of a mean square over all rows."""

    covariates: Indices
    to_outcome: Floats
    to_weights: Floats
    weights: Floats  # (K,) the mean square of the inverse propensities

    @classmethod
    def of(cls, sample: Sample, nuisances: Nuisances) -> Self:
        rows = sample.folds.spread(_MAX_ROWS)
        basis, owners = _basis(sample, nuisances, rows)
        covariates = np.unique(owners[1:])
        members = owners[:, None] == covariates
        parts = []
        for arm in range(sample.n_arms):
            chance = np.minimum(nuisances.propensity.clipped[rows, arm], 1 - 1e-6)
            # Every row stands for this arm's patients, as much as it is like them.
            weight = chance * sample.weight[rows] / sample.weight[rows].sum()
            odds = 1 / chance - 1
            targets = np.column_stack([nuisances.outcome.held_out[rows, arm], np.log(odds)])
            outcome, log_odds = basis @ _own_parts(basis, weight, targets, members)
            without = odds[:, None] * np.exp(-np.clip(log_odds, -30, 30))
            without *= (weight @ odds) / (weight @ without)
            lost = weight @ (odds[:, None] - without) ** 2
            parts.append((weight @ outcome**2, lost, weight @ chance**-2))
        return cls(covariates, *map(np.array, zip(*parts, strict=True)))

    def to_treatment(self, pair: list[int]) -> Floats:
        """(covariates,): the gain in a pair's squared weights, over what they are without it."""
        gain, whole = self.to_weights[pair].sum(axis=0), self.weights[pair].sum()
        return np.asarray(gain / np.maximum(whole - gain, 1e-12))


def _basis(sample: Sample, nuisances: Nuisances, rows: Indices) -> tuple[Floats, Indices]:
    """Columns, and the covariate of each; -1 for the intercept.

    Among too many terms, chance would explain each by the others. So only those are kept that
    either model follows most.
    """
    design, terms = sample.design[rows], sample.encoding.terms
    fits = np.hstack([nuisances.outcome.held_out[rows], np.log(nuisances.propensity.clipped[rows])])
    fits = (fits - fits.mean(axis=0)) / np.maximum(fits.std(axis=0), 1e-12)
    pull = np.abs(design.T @ fits).max(axis=1)
    straight = [at for at, term in enumerate(terms, 1) if not term.curve]
    count = int(np.clip(len(rows) // _ROWS_PER_TERM, _LEAST_TERMS, _MAX_TERMS))
    kept = sorted(sorted(straight, key=lambda at: -pull[at])[:count])
    bent = [at for at in kept if terms[at - 1].source == "value"]
    basis = np.hstack([design[:, [0, *kept]], np.sqrt(1 + design[:, bent] ** 2)])
    return basis, np.array([-1, *(terms[at - 1].covariate for at in kept + bent)])


def _own_parts(basis: Floats, weight: Floats, targets: Floats, members: Mask) -> Floats:
    """(targets, columns, covariates): the change in coefficients when a covariate is let in."""
    weighted = basis * (weight / weight.sum())[:, None]
    ridge = _RIDGE * np.diag(members.any(axis=1))
    inverse = np.linalg.inv(weighted.T @ basis + ridge)
    coefficients = inverse @ (weighted.T @ targets)
    changes = np.zeros((targets.shape[1], *members.shape))
    for covariate, own in enumerate(members.T):
        across = inverse[:, own]
        changes[..., covariate] = (across @ np.linalg.solve(across[own], coefficients[own])).T
    return changes
