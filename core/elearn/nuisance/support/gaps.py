"""Finds kinds of patient who almost never received an arm.

A smooth propensity model blurs a prescribing rule such as "never with this condition and a high
lab value", or "never above this score". So sharp edges are searched for directly.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from elearn.data.sample import Sample
from elearn.nuisance.fits import PropensityFit
from elearn.nuisance.support.bins import Bins
from elearn.nuisance.support.boxes import BoxSearch
from elearn.nuisance.support.records import Bound, Gap, rare_chance
from elearn.numerics.arrays import Floats, Mask

_MAX_CELLS = 1_000_000
_MIN_ROWS = 4000
_BINS = 256
_MAX_GAPS = 6  # for each arm and kind of edge
_MARGIN = 0.06  # standard deviations by which a gap is widened, since its edge is only estimated
_FEW_VALUES = 20  # an edge between so few needs no margin
_RIDGE = 0.01
_MAX_SCORE_COLUMNS = 6


def find_gaps(sample: Sample, propensity: PropensityFit, columns: list[int]) -> Iterator[Gap]:
    """Boxes in these design columns; then edges in the propensity, and in a sum of the columns."""
    if not columns:
        return
    rows = sample.folds.spread(max(_MIN_ROWS, _MAX_CELLS // len(columns)))
    design = sample.design[rows]
    patient = np.unique(sample.patient[rows], return_inverse=True)[1]
    mass = 1 / np.bincount(patient)[patient]  # a patient counts once, however many rows
    binned = Bins.of(design[:, columns], _BINS)

    def search(arm: int, bins: Bins, axes: Sequence[Any], margin: float) -> Iterator[Gap]:
        received = sample.arm[rows] == arm
        usual = received.mean() if propensity.linear is None else propensity.linear[rows, arm]
        boxes = BoxSearch(bins, mass, received, usual, rare_chance(sample.n_arms))
        for _ in range(_MAX_GAPS):
            if not (box := boxes.take_box()):
                return
            bounds = [
                Bound(
                    along=axes[column],
                    edge=bins.edge(column, place),
                    is_above=is_above,
                    margin=margin * (len(np.unique(bins.edges[column])) > _FEW_VALUES),
                )
                for column, place, is_above in box
            ]
            yield Gap(arm=arm, bounds=bounds)

    for arm in range(sample.n_arms):
        gaps = [*search(arm, binned, columns, _MARGIN)]
        if propensity.surface and propensity.is_estimated:
            chances = Bins.of(propensity.held_out[rows, arm, None], _BINS)
            gaps += search(arm, chances, ["propensity"], 0.0)
        if gaps:
            inside = np.any([gap.holds(design, propensity.held_out[rows]) for gap in gaps], axis=0)
            score = _sharpest_score(design, columns, sample.arm[rows] == arm, inside)
            scores = Bins.of(design @ score[:, None], _BINS)
            gaps += search(arm, scores, [score.tolist()], _MARGIN)
        yield from gaps


def _sharpest_score(design: Floats, columns: list[int], received: Mask, inside: Mask) -> Floats:
    """Weights for the design, under which the arm is given at one rate up to a sharp edge."""
    apart = design[inside][:, columns].mean(axis=0)
    leading = np.argsort(-np.abs(apart), kind="stable")[:_MAX_SCORE_COLUMNS]
    used = [0, *(columns[at] for at in leading)]
    terms, rate = design[:, used], min(float(received[~inside].mean()), 0.99)

    def loss(weights: Floats) -> tuple[float, Floats]:
        score = terms @ weights
        is_open = expit(-score)
        losses = np.where(received, np.logaddexp(0, score), -np.log1p(-rate * is_open))
        slopes = (1 - is_open) * np.where(received, 1, -rate * is_open / (1 - rate * is_open))
        return losses.sum() + _RIDGE * weights @ weights / 2, slopes @ terms + _RIDGE * weights

    start = np.array([-apart[leading] @ apart[leading] * 0.7, *apart[leading]]) * 2
    score = np.zeros(design.shape[1])
    score[used[1:]] = minimize(loss, start, jac=True, method="L-BFGS-B").x[1:]
    return np.asarray(score / ((design @ score).std() or 1.0))
