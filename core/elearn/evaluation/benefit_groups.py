"""Held-out patients in a few groups with like predictions.

A model keeps no patient's scores. From these totals it can still value any way of rationing.
"""

import numpy as np

from elearn.evaluation.means import mean_and_covariance
from elearn.evaluation.scores import Scores
from elearn.findings import BenefitGroup
from elearn.numerics.arrays import Floats, Indices

_MAX_ROWS = 500_000
_HALVINGS = 5
_LEAST_PATIENTS = 10


def benefit_groups(scores: Scores, merit: Floats) -> list[BenefitGroup]:
    """`merit` (n, K) holds each row's effects, net of costs, from a rule that never saw it."""
    sample, unit = scores.sample, abs(scores.sample.scale)
    rows = sample.folds.spread(_MAX_ROWS)
    weight, predicted = sample.weight[rows], merit[rows] - merit[rows].mean(axis=1, keepdims=True)
    # Across folds, a rule that saw more benefit left less behind, so their levels are evened.
    overall, starts = weight @ predicted / weight.sum(), np.searchsorted(rows, sample.folds.bounds)
    for fold in map(slice, starts[:-1], starts[1:]):
        predicted[fold] += overall - weight[fold] @ predicted[fold] / weight[fold].sum()
    n_rows = sample.by_patient(np.ones(len(rows)), rows)
    of_patient = _halved(sample.by_patient(predicted, rows) / n_rows[:, None])
    of_row, groups = of_patient.repeat(n_rows.astype(np.int64)), []
    benefit = unit * (scores.net[rows] - scores.net[rows].mean(axis=1, keepdims=True))
    for group, n_patients in enumerate(np.bincount(of_patient).tolist()):
        members = np.flatnonzero(of_row == group)
        observed, covariance = mean_and_covariance(sample, benefit[members], rows[members])
        own = weight[members]
        groups.append(
            BenefitGroup(
                n_patients=n_patients,
                share=min(own.sum() / weight.sum(), 1.0),
                predicted=(unit * own @ predicted[members] / own.sum()).tolist(),
                observed=observed.tolist(),
                covariance=covariance.tolist(),
            )
        )
    return groups


def _halved(points: Floats) -> Indices:
    """Each point's group. A group is cut at its mean, across its widest column."""
    group = np.zeros(len(points), dtype=np.int64)
    for _ in range(_HALVINGS):
        sizes = np.bincount(group)
        offsets = [each - (np.bincount(group, each) / sizes)[group] for each in points.T]
        widest = np.argmax([np.bincount(group, each**2) for each in offsets], axis=0)
        is_above = np.array(offsets)[widest[group], np.arange(len(group))] > 1e-9
        above = np.bincount(group, is_above)
        is_cut = np.minimum(above, sizes - above) >= _LEAST_PATIENTS
        group = (np.cumsum(is_cut + 1) - is_cut - 1)[group] + (is_above & is_cut[group])
    return group
