"""Outcomes that are missing at random, given the arm and the covariates."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from elearn.codes import Code
from elearn.data.inputs import MIN_PATIENTS_PER_ARM, count_patients
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.errors import InvalidInputError, Problem
from elearn.nuisance.reweighting import Reweighting
from elearn.nuisance.risk.logistic import Logistic
from elearn.nuisance.risk.scores import chance_floor, fitted_rows, flexible_risk
from elearn.numerics.arrays import Floats, Mask
from elearn.outcomes.positivity import bound_warnings
from elearn.outcomes.protocol import OutcomeType
from elearn.results import Notice


class PartlyMissing:
    """Fits the AIPW pseudo-outcome `m + seen * (y - m) / chance`.

    Here m is the mean outcome among those who have one. Given the arm and the covariates, that has
    the outcome's mean if either model is right (Robins, Rotnitzky and Zhao, 1994).
    """

    def __init__(self, study: Study, seen: Mask, when_seen: OutcomeType) -> None:
        self.when_seen, labels = when_seen, study.arms.labels
        self.declared = when_seen.declared
        counts = count_patients(study.arms.index[seen], study.patient[seen], len(labels))
        if thin := np.flatnonzero(counts < MIN_PATIENTS_PER_ARM).tolist():
            raise InvalidInputError(*(_too_few(labels[arm], counts[arm]) for arm in thin))

    def prepare(self, sample: Sample) -> Sample:
        seen = sample.traits.recorded.seen
        chance = _chance_seen(sample, seen)
        bounded = np.maximum(chance, chance_floor(sample))
        # Rows without an outcome keep their place with no weight, so that they get predictions.
        complete = self.when_seen.prepare(
            replace(sample, outcome=np.nan_to_num(sample.outcome), weight=sample.weight * seen)
        )
        fit, variance = Reweighting(complete, "auto", "auto").iterate(lambda done: None)
        expected = complete.in_units(sample.received(fit.held_out))
        expected = np.clip(expected, *complete.traits.bounds or (-np.inf, np.inf))
        residual = complete.in_units(complete.outcome) - expected
        adjusted = sample.with_outcome(expected + seen * residual / sample.received(bounded))
        warnings = [
            _assumption(sample, seen),
            *bound_warnings(
                sample,
                (chance < bounded).astype(float),
                chance_of="having an outcome",
                advice="Consider keeping only the kinds of patient who are followed up.",
            ),
        ]
        noise = variance / bounded * (complete.scale / adjusted.scale) ** 2
        traits = replace(complete.traits, learns_variance=False, variance=noise)
        if standardize := traits.standardize:
            of_being_seen = np.where(seen, sample.received(bounded), np.inf)
            traits = replace(
                traits,
                standardize=lambda weight, of_arm, advised: standardize(
                    weight, of_arm * of_being_seen, advised
                ),
            )
        return replace(adjusted, traits=traits, warnings=(*complete.warnings, *warnings))


def _chance_seen(sample: Sample, seen: Mask) -> Floats:
    """(n, K): each row's chance of an outcome under each arm, fitted without its fold."""
    rows = fitted_rows(sample)
    likelihood = Logistic(sample.arm[rows], sample.n_arms, seen[rows])
    scores = flexible_risk(sample, rows, likelihood)
    intercepts = [likelihood.intercepts(*each) for each in scores.by_fold]
    return sample.folds.gather(
        lambda fold, block: expit(intercepts[fold] + scores.held_out[block, :, 0])
    )


def _assumption(sample: Sample, seen: Mask) -> Notice:
    counts = np.bincount(sample.arm[~seen], minlength=sample.n_arms)
    by_arm = zip(counts, np.bincount(sample.arm), sample.arms.labels, strict=True)
    listed = ", ".join(f"{count:,} of {size:,} on {name!r}" for count, size, name in by_arm)
    message = (
        f"The outcome is missing in {listed}. Results were adjusted to speak for everyone, which "
        "assumes that the arm and the covariates account for who has an outcome."
    )
    return Notice(code=Code.MISSING_OUTCOMES_ADJUSTED, message=message)


def _too_few(name: str, count: int) -> Problem:
    message = (
        f"The arm {name!r} has too few patients with an outcome: {count}, "
        f"where each arm needs at least {MIN_PATIENTS_PER_ARM}."
    )
    return Problem("too_few_patients", message, parameter="outcome")
