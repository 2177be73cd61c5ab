"""The best linear summary of effects that are not linear."""

from collections.abc import Callable

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.linear.refit import Refit
from elearn.effects.linear.rule import LinearRule
from elearn.effects.linear.sandwich import MAX_COEFFICIENTS
from elearn.nuisance.aipw import aipw_scores
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats
from elearn.numerics.coding import interact

_MAX_ROWS = 120_000


def linear_summary(
    sample: Sample, nuisances: Nuisances, effects: Callable[[Floats], Floats]
) -> LinearRule:
    """The least-squares projection of the coded `effects` on the rule's terms.

    Its intervals are for the projection of the true effects. They come from the held-out AIPW
    scores, so they hold whatever the bias of the fitted ones (Semenova and Chernozhukov 2021).
    """
    blocks = [
        block
        for fold in range(len(sample.folds))
        for block in sample.patient_blocks(fold)
        if block.start < sample.folds.rows(fold, _MAX_ROWS).stop
    ]

    def weighted(block: slice) -> Floats:
        return sample.rule_terms(block) * sample.weight[block, None]

    def scores(block: slice) -> Floats:
        return aipw_scores(sample, nuisances, block) @ sample.coding

    gram = sum(weighted(block).T @ sample.rule_terms(block) for block in blocks)
    inverse = np.linalg.pinv(gram, rcond=1e-12, hermitian=True)
    slopes = inverse @ sum(weighted(each).T @ effects(sample.design[each]) for each in blocks)
    refit, spare = None, sample.n_patients - slopes.size
    if slopes.size <= min(spare, MAX_COEFFICIENTS):
        center = inverse @ sum(weighted(block).T @ scores(block) for block in blocks)
        covariance = np.zeros((slopes.size, slopes.size))
        for block in blocks:
            left = scores(block) - sample.rule_terms(block) @ center
            shifts = sample.by_patient(interact(weighted(block) @ inverse, left), block)
            covariance += shifts.T @ shifts
        refit = Refit(center, covariance / (1 - len(slopes) / sample.n_patients), spare)
    return LinearRule.of(sample, slopes / sample.scale, None, refit)
