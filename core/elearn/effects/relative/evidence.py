"""What held-out patients say for one fit against another."""

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats

_SHARES = np.linspace(0, 1, 21)
_DOUBT = 0.03  # the prior chance that the rival has a share


def rival_shares(problem: EffectProblem, favourite: Floats, rival: Floats) -> Floats:
    """(1 + folds,): the rival effects' share of a blend, on all rows and then without each fold.

    E-Learning's doubly robust equation estimates the share. It is 0 unless it more likely than not
    has one, and then its posterior mean. So noise, and with it the seed, seldom moves it.
    """
    sample = problem.sample

    def of_fold(fold: int) -> Floats:
        sums = np.zeros(5)
        for rows in sample.patient_blocks(fold):
            contrast = problem.contrast(rows) @ sample.coding.T
            gap = (contrast * (rival[rows] - favourite[rows])).sum(axis=1)
            residual = problem.response(rows) - (contrast * favourite[rows]).sum(axis=1)
            both = np.column_stack([residual, gap]) * (problem.weight[rows] * gap)[:, None]
            score, slope = sample.by_patient(both, rows).T
            sums += score.sum(), slope.sum(), score @ score, score @ slope, slope @ slope
        return sums

    by_fold = np.array(sample.folds.map(of_fold))
    return np.array([_share(*each) for each in by_fold.sum(axis=0) - np.insert(by_fold, 0, 0, 0)])


def _share(score: float, slope: float, squares: float, cross: float, slopes: float) -> float:
    """Each share's likelihood is that of its own score statistic."""
    variance = squares - 2 * _SHARES * cross + _SHARES**2 * slopes
    statistics = (score - _SHARES * slope) ** 2 / np.maximum(variance, 1e-300)
    likelihood = np.exp((statistics.min() - statistics) / 2)
    if _DOUBT * likelihood[1:].mean() <= (1 - _DOUBT) * likelihood[0]:
        return 0.0
    if likelihood[-1] > likelihood.max() / 2:  # the favourite adds nothing that shows
        return 1.0
    return round(float(np.average(_SHARES[1:], weights=likelihood[1:])), 2)


def lead(sample: Sample, first: Floats, second: Floats, precision: Floats) -> float:
    """In standard errors, how much better the first held-out means (n, K) predict the outcome."""
    losses = [(sample.outcome - sample.received(each)) ** 2 for each in (first, second)]
    gains = sample.by_patient(sample.weight * precision * (losses[1] - losses[0]))
    return float(gains.sum() / (np.linalg.norm(gains) + 1e-300))
