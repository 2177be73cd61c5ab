"""What each covariate adds to the outcome and propensity models, given all the others.

Refitting without each would cost a whole fit for every covariate. Instead each model's predictions
are projected on the terms and their bends, and a covariate's part is what the others leave.
Correlates would cover for each other, so they are left out together (Cinelli and Hazlett, 2020).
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
# Conventions. A covariate is joined by correlates until the rest explain under a quarter of it.
_COVERED, _MAX_CORRELATES = 0.25, 4
_FAR, _FAR_SHARE = 5.0, 0.005  # standard deviations; the most rows that are set aside for it
_DECIDING_ROWS = 2  # the rows that add most to a benchmark count only as much as the next


@dataclass(frozen=True)
class Contributions:
    """By arm and group of covariates, (K, groups): each arm's part of a mean square."""

    groups: list[list[int]]  # each a covariate, then its correlates
    to_outcome: Floats
    to_weights: Floats
    weights: Floats  # (K,) the mean square of the inverse propensities

    @classmethod
    def of(cls, sample: Sample, nuisances: Nuisances) -> Self:
        rows = _ordinary_rows(sample)
        basis, owners = _basis(sample, nuisances, rows)
        groups = _with_correlates(basis, owners)
        members = np.array([np.isin(owners, each) for each in groups]).reshape(-1, len(owners)).T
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
            lost = _capped_sum(weight[:, None] * (odds[:, None] - without) ** 2)
            parts.append((_capped_sum(weight[:, None] * outcome**2), lost, weight @ chance**-2))
        return cls(groups, *map(np.array, zip(*parts, strict=True)))

    def to_treatment(self, pair: list[int]) -> Floats:
        """(groups,): the gain in a pair's squared weights, over what they are without it."""
        gain, whole = self.to_weights[pair].sum(axis=0), self.weights[pair].sum()
        return np.asarray(gain / np.maximum(whole - gain, 1e-12))


def _ordinary_rows(sample: Sample) -> Indices:
    """Without the few that hold a far value, since both models only extrapolate to it."""
    rows, covariates = sample.folds.spread(_MAX_ROWS), sample.encoding.covariates
    numbers = [
        at
        for at, term in enumerate(sample.encoding.terms, 1)
        if term.source == "value" and not term.curve and not covariates[term.covariate].codes
    ]
    farthest = np.abs(sample.design[rows][:, numbers]).max(axis=1, initial=0.0)
    most = max(int(_FAR_SHARE * len(rows)), _DECIDING_ROWS)
    return np.asarray(rows[farthest <= max(_FAR, np.sort(farthest)[-most - 1])])


def _capped_sum(parts: Floats) -> Floats:
    """Down each column."""
    cap = np.partition(parts, -_DECIDING_ROWS - 1, axis=0)[-_DECIDING_ROWS - 1]
    return np.asarray(np.minimum(parts, cap).sum(axis=0))


def _with_correlates(basis: Floats, owners: Indices) -> list[list[int]]:
    """A group for each covariate, less those that a larger group holds."""
    centered = basis - basis.mean(axis=0)
    centered /= np.maximum(np.linalg.norm(centered, axis=0), 1e-12)
    correlation = centered.T @ centered + _RIDGE * np.eye(len(owners))
    precision, groups = np.linalg.inv(correlation), []  # it holds every regression on the rest
    for covariate in dict.fromkeys(owners[1:].tolist()):
        group, own = [covariate], int(np.argmax(owners == covariate))
        while len(group) <= _MAX_CORRELATES:
            is_left_out = (owners[:, None] == [-1, *group]).any(axis=1)
            rest, left_out = np.flatnonzero(~is_left_out), np.flatnonzero(is_left_out)
            across = precision[:, left_out]
            slopes = -across[rest] @ np.linalg.solve(across[left_out], 1.0 * (left_out == own))
            shares = correlation[rest, own] * slopes
            if shares.sum() - len(rest) / len(basis) < _COVERED:  # less what chance explains
                break
            group.append(int(np.bincount(owners[rest], shares).argmax()))
        groups.append(group)
    kept: list[list[int]] = []
    for group in sorted(groups, key=len, reverse=True):
        if not any(set(group) <= set(each) for each in kept):
            kept.append(group)
    return kept


def _basis(sample: Sample, nuisances: Nuisances, rows: Indices) -> tuple[Floats, Indices]:
    """Columns, the most relevant first, and the covariate of each; -1 for the intercept.

    Among too many terms, chance would explain each by the others. So only those are kept that
    either model follows most.
    """
    design, terms = sample.design[rows], sample.encoding.terms
    fits = np.hstack([nuisances.outcome.held_out[rows], np.log(nuisances.propensity.clipped[rows])])
    fits = (fits - fits.mean(axis=0)) / np.maximum(fits.std(axis=0), 1e-12)
    relevance = np.abs(design.T @ fits).max(axis=1)
    straight = [at for at, term in enumerate(terms, 1) if not term.curve]
    count = int(np.clip(len(rows) // _ROWS_PER_TERM, _LEAST_TERMS, _MAX_TERMS))
    kept = sorted(straight, key=lambda at: -relevance[at])[:count]
    bent = [at for at in kept if terms[at - 1].source == "value"]
    basis = np.hstack([design[:, [0, *kept]], np.sqrt(1 + design[:, bent] ** 2)])
    return basis, np.array([-1, *(terms[at - 1].covariate for at in kept + bent)])


def _own_parts(basis: Floats, weight: Floats, targets: Floats, members: Mask) -> Floats:
    """(targets, columns, groups): the change in coefficients when a group is let in."""
    weighted = basis * (weight / weight.sum())[:, None]
    ridge = _RIDGE * np.diag(members.any(axis=1))
    inverse = np.linalg.inv(weighted.T @ basis + ridge)
    coefficients = inverse @ (weighted.T @ targets)
    changes = np.zeros((targets.shape[1], *members.shape))
    for group, own in enumerate(members.T):
        across = inverse[:, own]
        changes[..., group] = (across @ np.linalg.solve(across[own], coefficients[own])).T
    return changes
