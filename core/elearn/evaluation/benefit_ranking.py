"""The rank-weighted average treatment effect, AUTOC (Yadlowsky and others, 2025)."""

import numpy as np

from elearn.data.sample import Sample
from elearn.evaluation.means import critical_value
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.estimates import Estimate


def autoc(sample: Sample, benefit: Floats, priority: Floats, rows: Indices) -> Estimate:
    """The mean over patients of how much more than average those ranked at or above them gain.

    `benefit` (rows,) holds AIPW scores. Patients of one `priority` share their mean score.
    """
    order = np.argsort(-priority, kind="stable")
    weight = sample.weight[rows][order] / sample.weight[rows].sum()
    tie = np.cumsum(np.diff(priority[order], prepend=priority[order[0]]) != 0)

    def shared(values: Floats) -> Floats:
        return np.asarray((np.bincount(tie, weight * values) / np.bincount(tie, weight))[tie])

    def from_here_on(values: Floats) -> Floats:
        return values[::-1].cumsum()[::-1]

    centred, reached = benefit[order] - weight @ benefit[order], weight.cumsum()
    curve = (weight * shared(centred)).cumsum() / reached
    estimate = float(weight @ curve)
    # A patient moves the curve by their own score, and by pushing those below them down it.
    own = centred * (shared(from_here_on(weight / reached)) - 1)
    change = own + shared(curve - from_here_on(weight * curve / reached))
    influence = np.empty(len(rows))
    influence[order] = weight * (change - weight @ change)
    influence = sample.by_patient(influence, rows)
    return Estimate.around(estimate, critical_value(len(influence) - 1) * np.linalg.norm(influence))
