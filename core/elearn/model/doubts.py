"""The reasons to doubt one model's answers, in words. `judging` decides which apply."""

import math
from itertools import accumulate, chain, product
from typing import NamedTuple

import numpy as np

from elearn.codes import SERIOUS, Code
from elearn.features.blanks import blank_advice
from elearn.model.answers import PatientWarning, warning
from elearn.model.blanks import averaged_covariates
from elearn.model.document import ModelDocument
from elearn.model.judging import Grounds, Starts
from elearn.model.scorer import Scorer
from elearn.nuisance.support.packed import PackedGaps
from elearn.nuisance.support.records import rare_chance
from elearn.numerics.arrays import Mask

# A patient's values that draw one of these warnings make the answer `unsupported`.
UNSUPPORTED_VALUES = frozenset({Code.EXTRAPOLATION, Code.RARE_LEVEL})

_IMBALANCE_OF_A_CONFOUNDER = 0.25  # standard deviations

_NOT_AN_ARM = "{!r} looks like a code for missing and not a treatment. See the model's warnings."
_RARELY_GIVEN = (
    "Patients like this one almost never received {!r}, so its effect is an extrapolation."
)
_DECISIVE_BLANK = "The choice depends on {!r}, which is missing. Its value may settle it."
_MAYBE_NEVER_GIVEN = (
    "Depending on what is missing, this patient may be of a kind who almost never received {!r}."
)
_CLOSE_LEAD = (
    "{!r} may yet be the best: it is not the runner-up, but the interval of the lead over it "
    "includes zero."
)
_NO_INTERVALS = "This model has no intervals, so it cannot say how sure it is."


class Doubt(NamedTuple):
    """A warning, and the rows that it is about."""

    warning: PatientWarning
    rows: Mask


def possible_doubts(
    document: ModelDocument, scorer: Scorer
) -> tuple[list[PatientWarning], Grounds]:
    """Every warning that judging may raise, in an answer's order, and what it goes by."""
    arms, support, width = document.treatments, document.support, 1 + len(document.terms)
    confounders, combinations = _blank_confounders(document), support.ties if support else []
    coded = {
        each.treatment for each in document.warnings if each.code == Code.POSSIBLE_MISSING_CODE
    }
    coded_arms = [at for at, name in enumerate(arms) if name in coded]
    unreliable, has_intervals = _unreliable(document), bool(scorer.degrees_of_freedom)
    kinds = [  # as in `Starts`
        [*confounders.values()],
        [_unusual_combination(each.covariates) for each in combinations],
        [warning(Code.NOT_AN_ARM, _NOT_AN_ARM.format(arms[at])) for at in coded_arms],
        [warning(Code.LOW_PROPENSITY, _RARELY_GIVEN.format(name)) for name in arms],
        [
            warning(Code.DECISIVE_BLANK, _DECISIVE_BLANK.format(each.name), each.name)
            for each in document.covariates
        ],
        [warning(Code.LOW_PROPENSITY, _MAYBE_NEVER_GIVEN.format(name)) for name in arms],
        [_close_margin(*pair) for pair in product(arms, arms)],
        [warning(Code.UNCERTAIN_LEAD, _CLOSE_LEAD.format(name)) for name in arms],
        unreliable + ([] if has_intervals else [warning(Code.NO_INTERVALS, _NO_INTERVALS)]),
    ]
    ends = document.declared_outcome.risk_ends if document.declared_outcome else None
    return [*chain(*kinds)], Grounds(
        starts=Starts(*accumulate(map(len, kinds[:-1]), initial=0)),
        confounders=np.array([*confounders], dtype=np.int64),
        combinations=np.array([each.weights for each in combinations], float).reshape(-1, width),
        coded_arms=np.array(coded_arms, dtype=np.int64),
        gaps=PackedGaps.of(support.gaps if support else [], width),
        rare_chance=rare_chance(len(arms)),
        is_unreliable=bool(unreliable),
        has_intervals=has_intervals,
        costs=scorer.choice.costs,
        certainty=float(abs(ends[1] - ends[0])) if ends else math.nan,
    )


def _unusual_combination(covariates: list[str]) -> PatientWarning:
    names = ", ".join(map(repr, covariates))
    message = f"No patient in training had a combination like this of {names}."
    return warning(Code.UNUSUAL_COMBINATION, message)


def _close_margin(best: str, runner_up: str) -> PatientWarning:
    if best == runner_up:
        message = f"{best!r} is the only treatment allowed, so it was compared with none."
        return warning(Code.ONLY_OPTION, message)
    message = (
        f"{best!r} is not clearly better than {runner_up!r}: the margin's interval includes zero."
    )
    return warning(Code.UNCERTAIN_MARGIN, message)


def _unreliable(document: ModelDocument) -> list[PatientWarning]:
    reasons = [SERIOUS[each.code] for each in document.warnings if each.code in SERIOUS]
    if document.evaluation.conclusion == "loss":
        reasons.append("its rule did worse than giving everyone the same treatment")
    return [
        warning(Code.UNRELIABLE_MODEL, f"This model may be unreliable: {each}. See its warnings.")
        for each in dict.fromkeys(reasons)
    ]


def _blank_confounders(document: ModelDocument) -> dict[int, PatientWarning]:
    """The strong confounders whose blank makes an answer `unsupported`, with their warnings.

    Not those that training always had: its arms were compared fairly at each of their values.
    """
    names = document.support.confounders if document.support else _imbalanced(document)
    averaged = averaged_covariates(document)
    message = (
        "{!r} swayed both treatment and outcome in the study, so without it the treatments cannot "
        "be compared fairly.{}"
    )
    return {
        at: warning(
            Code.IMPUTED_CONFOUNDER,
            message.format(each.name, blank_advice(each)),
            each.name,
        )
        for at, each in enumerate(document.covariates)
        if each.name in names and (at not in averaged or each.n_missing)
    }


def _imbalanced(document: ModelDocument) -> list[str]:
    """The nearest thing to a list of confounders in a document that has no `support`."""
    balance = document.diagnostics.balance
    return [each.covariate for each in balance if each.before > _IMBALANCE_OF_A_CONFOUNDER]
