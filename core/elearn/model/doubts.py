"""How far an answer can be trusted, and why."""

from typing import NamedTuple

import numpy as np

from elearn.codes import SERIOUS, Code
from elearn.model.answers import PatientWarning, warning
from elearn.model.document import ModelDocument
from elearn.nuisance.support.records import rare_chance, tie_scorer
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
        self._ties = support.ties if support else []
        self._tie_scorer = tie_scorer(self._ties) if self._ties else None
        confounders = support.confounders if support else _imbalanced(document)
        self._confounders = [
            (at, each.name)
            for at, each in enumerate(document.covariates)
            if each.name in confounders
        ]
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

    def about_values(self, codes: Floats, design: Floats) -> list[Doubt]:
        """Reasons that the data cannot speak for a patient, whichever arms are compared."""
        doubts = []
        if self._confounders and np.count_nonzero(blank := np.isnan(codes)):
            for at, name in self._confounders:
                message = (
                    f"{name!r} swayed both treatment and outcome in the study, so without it the "
                    "treatments cannot be compared fairly."
                )
                doubts.append(Doubt(warning(Code.IMPUTED_CONFOUNDER, message, name), blank[:, at]))
        if self._tie_scorer and np.count_nonzero(broken := np.abs(self._tie_scorer(design)) > 1):
            broken[np.isnan(codes).any(axis=1)] = False  # an imputed value need not fit the others
            for tie, rows in zip(self._ties, broken.T, strict=True):
                names = ", ".join(map(repr, tie.covariates))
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

    def rarely_given(self, design: Floats, propensities: Floats | None) -> Mask:
        """(n, K): whether patients like each one almost never received each arm."""
        if propensities is None:
            rare = np.zeros((len(design), len(self._treatments)), dtype=bool)
        else:
            rare = propensities < self._rare
        for gap in self._gaps:
            rare[:, gap.arm] |= gap.holds(design, propensities, or_near=True)
        return rare

    def about_arms(self, rare: Mask) -> list[Doubt]:
        message = (
            "Patients like this one almost never received {!r}, so its effect is an extrapolation."
        )
        return [
            Doubt(warning(Code.LOW_PROPENSITY, message.format(name)), rows)
            for name, rows in zip(self._treatments, rare.T, strict=True)
        ]

    def about_margins(self, best: Indices, second: Indices, is_close: Mask) -> list[Doubt]:
        """For the rows whose margin's interval includes zero."""
        names, doubts = self._treatments, []
        pairs = np.where(is_close, best * len(names) + second, -1)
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
        return doubts


def _imbalanced(document: ModelDocument) -> list[str]:
    """The nearest thing to a list of confounders in a document that has no `support`."""
    balance = document.diagnostics.balance
    return [each.covariate for each in balance if each.before > _IMBALANCE_OF_A_CONFOUNDER]
