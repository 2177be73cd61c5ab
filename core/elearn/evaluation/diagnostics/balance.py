"""Whether weighting makes the arms look alike."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.nuisance.fits import PropensityFit
from elearn.numerics.arrays import Floats
from elearn.results import ArmOverlap, Balance, Notice

_NOTABLE = 0.1  # standard deviations, the usual mark of imbalance
_FALSE_ALARMS = 0.01


def balance_by_term(sample: Sample, propensity: PropensityFit) -> list[Balance]:
    """In the order of the covariates."""
    before = _largest_differences(sample, sample.weight)
    after = _largest_differences(sample, sample.weight / sample.received(propensity.clipped))
    terms = sorted(
        enumerate(sample.encoding.terms, start=1), key=lambda at: (at[1].covariate, at[1].name)
    )
    return [
        Balance(
            term=term.name,
            covariate=sample.encoding.covariates[term.covariate].name,
            before=before[column],
            after=after[column],
        )
        for column, term in terms
        if not term.curve
    ]


def _largest_differences(sample: Sample, weight: Floats) -> Floats:
    one_hot = np.eye(sample.n_arms)
    sums = sample.folds.sum(
        lambda block: (one_hot[sample.arm[block]] * weight[block, None]).T @ sample.design[block]
    )
    return np.asarray(np.ptp(sums / sums[:, :1], axis=0))


def balance_warnings(
    sample: Sample, balance: list[Balance], overlaps: list[ArmOverlap]
) -> Iterator[Notice]:
    """Differences that are both notable and more than chance leaves in a trial of this size."""
    if not balance:
        return
    smallest = np.sort([each.effective_sample_size for each in overlaps])[:2]
    noise = np.sqrt((1 / smallest).sum() * sample.n_rows / sample.n_patients)
    n_comparisons = len(balance) * sample.n_arms * (sample.n_arms - 1)
    limit = max(_NOTABLE, -ndtri(_FALSE_ALARMS / n_comparisons) * noise)
    worst = {each.covariate: each for each in sorted(balance, key=lambda each: each.after)}
    for name, each in worst.items():
        if each.after > limit:
            message = (
                f"Even after weighting, the arms differ in {each.term!r} by {each.after:.2f} "
                "standard deviations. The propensity model misses something, or the study was not "
                "randomized as stated; the estimates then rest on the outcome model alone."
            )
            yield Notice(code=Code.IMBALANCE, message=message, covariate=name)
