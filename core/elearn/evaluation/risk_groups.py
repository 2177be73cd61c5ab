"""Benefit by quarter of baseline risk, as the PATH statement asks (Kent and others, 2020)."""

import numpy as np

from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.ranks import quantile_groups
from elearn.evaluation.scores import Scores
from elearn.findings import RiskGroup, RiskGroupArm
from elearn.numerics.arrays import Floats

_QUARTERS = 4


def risk_groups(scores: Scores, expected: Floats | None, reference: int) -> list[RiskGroup] | None:
    """The best outlook first. `expected` (n, K) is what the held-out rules tell each patient.

    None where the covariates say nothing of the outlook.
    """
    sample, outlook = scores.sample, scores.nuisances.outcome.treatment_free_effect
    if len(quarters := quantile_groups(sample, -outlook, _QUARTERS)) < _QUARTERS:
        return None
    groups, bounds = [], sample.traits.bounds or (-np.inf, np.inf)
    for quarter, rows in enumerate(quarters, start=1):
        means = ArmMeans.of(scores, rows)
        predicted = [None] * sample.n_arms if expected is None else sample.mean(expected, rows)
        groups.append(
            RiskGroup(
                quarter=quarter,
                n_rows=len(rows),
                baseline=float(np.clip(sample.in_units(sample.mean(outlook, rows)), *bounds)),
                arms=[
                    RiskGroupArm(
                        treatment=name, predicted=predicted[arm], observed=means.level(arm)
                    )
                    for arm, name in enumerate(sample.arms.labels)
                ],
                effects=means.effects(reference),
            )
        )
    return groups
