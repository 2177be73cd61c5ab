"""How far an answer can be trusted, and why."""

from typing import NamedTuple

import numpy as np

from elearn.codes import SERIOUS, Code
from elearn.features.blanks import blank_advice
from elearn.model.answers import PatientWarning, warning
from elearn.model.blanks import averaged_covariates
from elearn.model.comparisons import Standings
from elearn.model.document import ModelDocument
from elearn.nuisance.support.records import combination_scorer, rare_chance
from elearn.numerics.arrays import Floats, Indices, Mask

# A patient's values that draw one of these warnings make the answer `unsupported`.
UNSUPPORTED_VALUES = frozenset({Code.EXTRAPOLATION, Code.RARE_LEVEL})

_UNRELIABLE = "This model may be unreliable"
_IMBALANCE_OF_A_CONFOUNDER = 0.25  # standard deviations


class Doubt(NamedTuple):
    """A warning, and the rows that it is about; None for all of them."""

    warning: PatientWarning
    rows: Mask | None


class Doubter:
    """Finds the reasons to doubt one model's answers."""

    def __init__(self, document: ModelDocument, *, has_intervals: bool) -> None:
        self._treatments = document.treatments
        self._rare = rare_chance(len(document.treatments))
        support = document.support
        self._gaps = support.gaps if support else []
        self.has_gaps = bool(self._gaps)
        self._combinations = support.ties if support else []
        self._unusualness = combination_scorer(self._combinations) if self._combinations else None
        self._covariates = document.covariates
        self._confounders = _blank_confounders(document)
        coded = {
            each.treatment for each in document.warnings if each.code == Code.POSSIBLE_MISSING_CODE
        }
        self._coded_arms = [at for at, name in enumerate(self._treatments) if name in coded]
        reasons = [SERIOUS[each.code] for each in document.warnings if each.code in SERIOUS]
        if document.evaluation.conclusion == "loss":
            reasons.append("its rule did worse than giving everyone the same treatment")
        self.is_unreliable = bool(reasons)
        standing = [
            warning(Code.UNRELIABLE_MODEL, f"{_UNRELIABLE}: {each}. See its warnings.")
            for each in dict.fromkeys(reasons)
        ]
        if not has_intervals:
            message = "This model has no intervals, so it cannot say how sure it is."
            standing.append(warning(Code.NO_INTERVALS, message))
        self.standing = [Doubt(each, None) for each in standing]

    def about_values(self, blank: Mask | None, design: Floats) -> list[Doubt]:
        """Reasons that the data cannot speak for a patient, whichever arms are compared.

        `blank` is (n, covariates), or None where nothing is.
        """
        doubts = []
        if blank is not None:
            doubts += [Doubt(each, blank[:, at]) for at, each in self._confounders.items()]
        if self._unusualness and np.count_nonzero(unusual := np.abs(self._unusualness(design)) > 1):
            if blank is not None:  # the typical value need not fit the others
                unusual[blank.any(axis=1)] = False
            for combination, rows in zip(self._combinations, unusual.T, strict=True):
                names = ", ".join(map(repr, combination.covariates))
                message = f"No patient in training had a combination like this of {names}."
                doubts.append(Doubt(warning(Code.UNUSUAL_COMBINATION, message), rows))
        return doubts

    def about_choice(self, best: Indices) -> list[Doubt]:
        """Where the recommended arm may be the patients whose arm was not recorded."""
        message = (
            "{!r} looks like a code for missing and not a treatment. See the model's warnings."
        )
        return [
            Doubt(warning(Code.NOT_AN_ARM, message.format(self._treatments[arm])), best == arm)
            for arm in self._coded_arms
        ]

    def never_given(self, design: Floats, propensities: Floats | None) -> Mask:
        """(n, K): whether each patient is of a kind from whom each arm was withheld."""
        never = np.zeros((len(design), len(self._treatments)), dtype=bool)
        for gap in self._gaps:
            never[:, gap.arm] |= gap.holds(design, propensities, or_near=True)
        return never

    def rarely_given(self, never: Mask, propensities: Floats | None) -> Mask:
        """(n, K): whether patients like each one almost never received each arm."""
        return never if propensities is None else never | (propensities < self._rare)

    def about_arms(self, rare: Mask) -> list[Doubt]:
        message = (
            "Patients like this one almost never received {!r}, so its effect is an extrapolation."
        )
        return [
            Doubt(warning(Code.LOW_PROPENSITY, message.format(name)), rows)
            for name, rows in zip(self._treatments, rare.T, strict=True)
        ]

    def about_blanks(self, decisive: Mask, maybe_never_given: Mask) -> list[Doubt]:
        """From (n, covariates) and (n, K)."""
        doubts = []
        for at in np.flatnonzero(decisive.any(axis=0)).tolist():
            name = self._covariates[at].name
            message = f"The choice depends on {name!r}, which is missing. Its value may settle it."
            doubts.append(Doubt(warning(Code.DECISIVE_BLANK, message, name), decisive[:, at]))
        for arm in np.flatnonzero(maybe_never_given.any(axis=0)).tolist():
            message = (
                "Depending on what is missing, this patient may be of a kind who almost never "
                f"received {self._treatments[arm]!r}."
            )
            doubts.append(Doubt(warning(Code.LOW_PROPENSITY, message), maybe_never_given[:, arm]))
        return doubts

    def about_leads(self, standings: Standings) -> list[Doubt]:
        """For the leads whose intervals include zero."""
        names, doubts, pairs = self._treatments, [], standings.close_pairs
        for pair in sorted(set(pairs.tolist()) - {-1}):
            first, other = (names[arm] for arm in divmod(pair, len(names)))
            if first == other:
                code = Code.ONLY_OPTION
                message = f"{first!r} is the only treatment allowed, so it was compared with none."
            else:
                code = Code.UNCERTAIN_MARGIN
                message = (
                    f"{first!r} is not clearly better than {other!r}: "
                    "the margin's interval includes zero."
                )
            doubts.append(Doubt(warning(code, message), pairs == pair))
        if (further := standings.close_others) is not None:
            for arm in np.flatnonzero(further.any(axis=0)).tolist():
                message = (
                    f"{names[arm]!r} may yet be the best: it is not the runner-up, but the "
                    "interval of the lead over it includes zero."
                )
                doubts.append(Doubt(warning(Code.UNCERTAIN_LEAD, message), further[:, arm]))
        return doubts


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
