"""Average effects within subgroups, with tests of interaction."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from elearn.data.groupings import Grouping
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.scores import Scores
from elearn.findings import Subgroup, SubgroupLevel
from elearn.numerics.arrays import Indices


def subgroup_effects(
    scores: Scores, groupings: Iterable[Grouping], reference: int
) -> list[Subgroup]:
    found = [_subgroup(scores, each, reference) for each in groupings]
    tested = sorted(each.p_value for each in found if each.p_value is not None)
    holm = np.minimum(np.maximum.accumulate(tested * np.arange(len(tested), 0, -1)), 1.0)
    adjusted: dict[float | None, float] = dict(zip(tested, holm.tolist(), strict=True))
    return [
        each.model_copy(update={"adjusted_p_value": adjusted.get(each.p_value)}) for each in found
    ]


def _subgroup(scores: Scores, grouping: Grouping, reference: int) -> Subgroup:
    levels, complete = [], []
    for at, name in enumerate(grouping.levels):
        if not len(rows := np.flatnonzero(grouping.level == at)):
            continue
        effects = ArmMeans.of(scores, rows).effects(reference)
        levels.append(SubgroupLevel(level=name, n_rows=len(rows), effects=effects))
        if len(effects) == scores.sample.n_arms - 1:
            complete.append(rows)
    p_value = _interaction(scores, complete) if len(complete) > 1 else None
    return Subgroup(
        covariate=grouping.covariate, levels=levels, p_value=p_value, adjusted_p_value=None
    )


def _interaction(scores: Scores, levels: list[Indices]) -> float:
    """A chi-squared test that all levels have the same effects.

    Variances are taken about the common effects, which keeps small levels from false alarms.
    """
    sample, rows = scores.sample, np.concatenate(levels)
    level = np.arange(len(levels)).repeat([len(each) for each in levels])
    weight, width = sample.weight[rows], sample.n_arms - 1
    contrasts = scores.plain[rows] @ sample.coding
    departures = contrasts - np.average(contrasts, axis=0, weights=weight)
    parts = departures * (weight / np.bincount(level, weight)[level])[:, None]
    # A patient's rows may lie in several levels, whose means are then correlated.
    places = sample.patient[rows].repeat(width), (level[:, None] * width + np.arange(width)).ravel()
    influence = sparse.csr_array((parts.ravel(), places))
    steps = np.kron(np.diff(np.eye(len(levels)), axis=0), np.eye(width))
    differences = steps @ influence.sum(axis=0)
    covariance = steps @ (influence.T @ influence).toarray() @ steps.T
    statistic = differences @ np.linalg.pinv(covariance, hermitian=True) @ differences
    return float(chdtrc(len(differences), max(statistic, 0.0)))
