"""Learns a model's support, and warns where the study as a whole is short of it."""

from collections.abc import Iterator

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.features.blanks import blank_advice
from elearn.nuisance.fits import Nuisances
from elearn.nuisance.support.combinations import narrow_combinations
from elearn.nuisance.support.confounders import confounding
from elearn.nuisance.support.gaps import find_gaps
from elearn.nuisance.support.records import Bound, Gap, Support
from elearn.numerics.arrays import Floats
from elearn.results import Notice

# Biases, in residual standard deviations.
_STRONG = 0.08
_NOTABLE = 0.04


def learn_support(sample: Sample, nuisances: Nuisances) -> tuple[Support, list[Notice]]:
    terms, covariates = sample.encoding.terms, sample.encoding.covariates
    n_asked = len(covariates) - sample.n_adjustments
    columns = [
        at for at, each in enumerate(terms, 1) if not each.curve and each.covariate < n_asked
    ]
    biases = confounding(sample, nuisances.outcome)
    support = Support(
        gaps=[*find_gaps(sample, nuisances.propensity, columns)],
        ties=[
            *narrow_combinations(
                sample, [at for at in columns if terms[at - 1].source != "missing"]
            )
        ],
        confounders=[covariates[at].name for at in np.flatnonzero(biases[:n_asked] > _STRONG)],
    )
    return support, [*_blank_confounders(sample, biases), *_never_given(sample, nuisances, support)]


def _blank_confounders(sample: Sample, biases: Floats) -> Iterator[Notice]:
    for covariate, bias in zip(sample.encoding.covariates, biases, strict=True):
        share, name = covariate.n_missing / sample.n_rows, covariate.name
        if bias <= _STRONG or bias * share <= _NOTABLE:
            continue
        code, harm = (
            (Code.BLANK_CONFOUNDER, "their effects, the averages and the rule's value are biased")
            if covariate.modifier
            else (Code.UNRECORDED_CONFOUNDER, "every patient's effects are biased")
        )
        message = (
            f"{name!r} sways both treatment and outcome, and is blank in {share:.0%} of rows. If "
            f"the prescribers knew it, {harm}. Recover the values, or leave those rows out."
        ) + blank_advice(covariate)
        yield Notice(code=code, message=message, covariate=name)


def _never_given(sample: Sample, nuisances: Nuisances, support: Support) -> Iterator[Notice]:
    """One warning for each arm, about its largest gap; a plain box is preferred to a score."""
    for arm, name in enumerate(sample.arms.labels):
        if not (gaps := [gap for gap in support.gaps if gap.arm == arm]):
            continue
        insides = [gap.holds(sample.design, nuisances.propensity.held_out) for gap in gaps]
        sizes = [
            each.sum() * (1.25 if _is_box(gap) else 1)
            for gap, each in zip(gaps, insides, strict=True)
        ]
        largest = int(np.argmax(sizes))
        counts = sample.count_by_arm(insides[largest])
        message = (
            f"Of {counts.sum()} patients {_described(sample, gaps[largest])}, "
            f"{counts[arm] or 'none'} received {name!r}. The data cannot say what it does for "
            "them. If it is contraindicated, exclude it when you ask about such a patient."
        )
        yield Notice(code=Code.NEVER_GIVEN, message=message, treatment=name)


def _is_box(gap: Gap) -> bool:
    return all(isinstance(bound.along, int) for bound in gap.bounds)


def _described(sample: Sample, gap: Gap) -> str:
    if not _is_box(gap):
        return "with a certain combination of covariates"
    return f"with {' and '.join(_condition(sample, bound) for bound in gap.bounds)}"


def _condition(sample: Sample, bound: Bound) -> str:
    assert isinstance(bound.along, int)
    term = sample.encoding.terms[bound.along - 1]
    is_above = bound.is_above == (term.scale > 0)
    if term.source != "value":
        return repr(term.name) if is_above else f"not {term.name!r}"
    edge = term.center + term.scale * bound.edge
    return f"{term.name!r} {'above' if is_above else 'below'} {edge:.4g}"
