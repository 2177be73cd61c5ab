"""Whether each arm's patients can stand in for everyone."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.nuisance.fits import PropensityFit
from elearn.numerics.arrays import Floats
from elearn.results import ArmOverlap, Notice

_BINS = 20
_CLIPPED_SHARE = 0.05
_EFFECTIVE_SHARE = 0.25
_FEW_PATIENTS = 20


def overlap_by_arm(sample: Sample, propensity: PropensityFit) -> list[ArmOverlap]:
    overlaps = []
    for arm in range(sample.n_arms):
        chance, received = propensity.held_out[:, arm], sample.arm == arm
        weight = sample.weight[received] / propensity.clipped[received, arm]
        low, median, high = np.quantile(chance, [0.01, 0.5, 0.99])
        overlaps.append(
            ArmOverlap(
                treatment=sample.arms.labels[arm],
                n_rows=int(received.sum()),
                effective_sample_size=weight.sum() ** 2 / (weight @ weight),
                n_clipped=int((chance < propensity.floor).sum()),
                propensity_low=low,
                propensity_median=median,
                propensity_high=high,
                histogram_received=_histogram(chance[received]),
                histogram_others=_histogram(chance[~received]),
            )
        )
    return overlaps


def _histogram(chance: Floats) -> list[int]:
    bins = np.minimum(chance * _BINS, _BINS - 1).astype(np.int64)
    return np.bincount(bins, minlength=_BINS).tolist()  # type: ignore[no-any-return]


def overlap_warnings(
    sample: Sample, propensity: PropensityFit, overlaps: list[ArmOverlap]
) -> Iterator[Notice]:
    for arm, each in enumerate(overlaps):
        name = each.treatment
        limit = max(propensity.floor, min(0.01, 0.1 * each.n_rows / sample.n_rows))
        if (share := float(sample.mean(propensity.held_out[:, arm] < limit))) > _CLIPPED_SHARE:
            message = (
                f"{share:.0%} of patients are of a kind that almost never received {name!r} "
                f"(a chance below {limit:.2g}). For them its effect is an extrapolation."
            )
            yield Notice(code=Code.POOR_OVERLAP, message=message, treatment=name)
        if each.effective_sample_size < _EFFECTIVE_SHARE * each.n_rows:
            message = (
                f"After weighting, the {each.n_rows} rows on {name!r} count as only "
                f"{each.effective_sample_size:.0f}, so the evaluation leans on a few patients."
            )
            yield Notice(code=Code.LOW_EFFECTIVE_SAMPLE_SIZE, message=message, treatment=name)
        if (count := sample.patients_per_arm[arm]) < _FEW_PATIENTS:
            units = "patients" if sample.study.cluster is None else "clusters"
            message = f"Only {count} {units} received {name!r}, so its estimates are fragile."
            yield Notice(code=Code.SMALL_ARM, message=message, treatment=name)
    yield from _implausible_shares(sample, propensity)


def _implausible_shares(sample: Sample, propensity: PropensityFit) -> Iterator[Notice]:
    expected, observed = sample.weight @ propensity.held_out, sample.arm_shares * sample.n_rows
    by_patient = sample.by_patient(sample.weight)
    statistic = (
        ((observed - expected) ** 2 / expected).sum() * sample.n_rows / (by_patient @ by_patient)
    )
    is_large = (np.abs(np.log(observed / expected)) > 0.1).any()
    if is_large and chdtrc(sample.n_arms - 1, statistic) < 1e-3:
        counts = ", ".join(
            f"{sample.arms.labels[arm]!r} has {observed[arm]:.0f} rows against {expected[arm]:.0f}"
            for arm in range(sample.n_arms)
        )
        message = f"The arms' sizes do not fit the propensities: {counts}. Check the propensities."
        yield Notice(code=Code.PROPENSITY_MISMATCH, message=message)
