"""The area under the ROC curve, or for a number the concordance index.

The interval is DeLong's, from each patient's influence.
"""

import numpy as np

from elearn.data.sample import Sample
from elearn.evaluation.means import critical_value
from elearn.numerics.arrays import Floats, Indices
from elearn.validation_results import Discrimination

_LEVELS = 20  # of a number; pairs within one count as tied


def discrimination(sample: Sample, predicted: Floats, rows: Indices) -> Discrimination | None:
    """`predicted` (n,) is each row's expected outcome under its own arm."""
    mass = _by_level(sample, rows) * sample.weight[rows, None]
    distinct, place = np.unique(predicted[rows], return_inverse=True)
    table = np.column_stack([np.bincount(place, each, len(distinct)) for each in mass.T])
    totals, below = table.sum(axis=0), table.cumsum(axis=0) - table / 2
    is_lower = np.triu(np.ones((len(totals), len(totals))), k=1)
    concordant = (mass * (below @ is_lower + (totals - below) @ is_lower.T)[place]).sum(axis=1)
    pairs = mass @ (totals.sum() - totals)
    if pairs.sum() <= 1e-9:
        return None
    share = concordant.sum() / pairs.sum()
    influence = sample.by_patient(2 * (concordant - share * pairs) / pairs.sum(), rows)
    reach = critical_value(len(influence) - 1) * np.linalg.norm(influence)
    estimate, low, high = np.clip([share, share - reach, share + reach], 0, 1).tolist()
    is_event = sample.traits.kind in ("binary", "survival")
    return Discrimination(
        estimate=estimate, ci_low=low, ci_high=high, measure="auc" if is_event else "c_index"
    )


def _by_level(sample: Sample, rows: Indices) -> Floats:
    """(rows, levels): how much each row counts at each level of the outcome, the lowest first."""
    traits, values = sample.traits, sample.in_units(sample.outcome[rows])
    if traits.risk_ends and traits.bounds:  # a pseudo-outcome is unbiased for being at the top
        top = (values - traits.bounds[0]) / np.ptp(traits.bounds)
        return np.column_stack([1 - top, top])
    if traits.declared.horizon is not None:
        return _by_horizon(sample, rows, traits.declared.horizon)
    if len(cuts := np.unique(values)[:-1]) >= _LEVELS:
        cuts = np.unique(np.quantile(values, np.arange(1, _LEVELS) / _LEVELS))
    return np.asarray(np.eye(len(cuts) + 1)[np.searchsorted(cuts, values)])


def _by_horizon(sample: Sample, rows: Indices, horizon: float) -> Floats:
    """Events by the horizon against the rest, by IPCW from each arm's Kaplan-Meier.

    After Uno, Cai, Tian and Wei (2007).
    """
    recorded, mass = sample.traits.recorded.take(rows), np.zeros((len(rows), 2))
    assert recorded.event is not None
    if recorded.start is not None:  # the earliest events are missing, and nothing stands for them
        return mass
    had_event = recorded.event & (recorded.values <= horizon)
    is_censored = ~recorded.ended & (recorded.values < horizon)
    for arm in range(sample.n_arms):
        own = np.flatnonzero((sample.arm[rows] == arm) & recorded.seen)
        own = own[np.lexsort((is_censored[own], recorded.values[own]))]  # events precede censorings
        weight = sample.weight[rows][own]
        staying = 1 - is_censored[own] * weight / weight[::-1].cumsum()[::-1]
        followed = np.maximum(staying.cumprod(), 1e-12)
        mass[own, 1 - had_event[own]] = ~is_censored[own] / followed
    return mass
