"""Turns patients' numbers into recommendations."""

from collections.abc import Sequence

import numpy as np

from elearn.errors import InvalidInputError, invalid
from elearn.model.answers import Recommendation
from elearn.model.document import ModelDocument
from elearn.model.patients import Patient, warning
from elearn.model.scorer import Scorer, Spread
from elearn.numerics.arrays import Floats

_SERIOUS = {
    "covariate_determines_outcome": "a covariate may have been measured after treatment",
    "covariate_determines_treatment": "its arms were given to different kinds of patient",
}


class Adviser:
    def __init__(self, document: ModelDocument, scorer: Scorer) -> None:
        self._scorer = scorer
        self._treatments = document.treatments
        self._names = [each.name for each in document.covariates]
        self._modifiers = np.flatnonzero([each.modifier for each in document.covariates])
        self._rare = min(0.02, 0.1 / len(document.treatments))
        self._is_tree = document.rule.kind == "tree"
        codes = {each.code for each in document.warnings}
        self._standing = [
            warning(
                "unreliable_model", f"This model may be unreliable: {reason}. See its warnings."
            )
            for code, reason in _SERIOUS.items()
            if code in codes
        ]
        if not scorer.degrees_of_freedom:
            message = "This model has no intervals, so it cannot say how sure it is."
            self._standing.append(warning("no_intervals", message))

    def advise(
        self, patients: Sequence[Patient], level: float
    ) -> list[Recommendation | InvalidInputError]:
        scorer = self._scorer
        design = scorer.design(np.array([each.codes for each in patients]))
        scores = scorer.scores(design)
        ranked = [
            sorted(patient.allowed, key=row.__getitem__)
            for patient, row in zip(patients, (-scorer.sign * scores).tolist(), strict=True)
        ]
        effects = expected = low = high = spread = None
        if scorer.gives_effects:
            effects, expected = scores, scorer.expected_outcomes(design, scores)
        if scorer.degrees_of_freedom:
            spread = scorer.spread(design)
            low, high = scorer.intervals(scores, spread, level)
        blank = [[None] * scorer.n_arms] * len(patients)
        tables = (effects, low, high, expected, scorer.propensities(design))
        numbers = zip(*(blank if each is None else each.tolist() for each in tables), strict=True)
        answers: list[Recommendation] = [
            {
                "recommended": self._treatments[order[0]],
                "treatments": [
                    {
                        "treatment": name,
                        "effect": effect,
                        "ci_low": ci_low,
                        "ci_high": ci_high,
                        "expected_outcome": outcome,
                        "propensity": propensity,
                        "excluded": arm not in order,
                    }
                    for arm, (name, effect, ci_low, ci_high, outcome, propensity) in enumerate(
                        zip(self._treatments, *row, strict=True)
                    )
                ],
                "margin": None,
                "drivers": [],
                "warnings": patient.warnings,
            }
            for patient, order, row in zip(patients, ranked, numbers, strict=True)
        ]
        if effects is not None:
            self._add_margins(answers, patients, ranked, design, effects, spread, level)
        for answer in answers:
            self._add_warnings(answer)
        if not self._is_tree:
            return [*answers]
        named = (scorer.sign * scores).argmax(axis=1).tolist()
        return [
            answer if arm in order or len(order) == 1 else self._no_second_choice(arm)
            for answer, order, arm in zip(answers, ranked, named, strict=True)
        ]

    def _add_margins(
        self,
        answers: list[Recommendation],
        patients: Sequence[Patient],
        ranked: list[list[int]],
        design: Floats,
        effects: Floats,
        spread: Spread | None,
        level: float,
    ) -> None:
        scorer = self._scorer
        best = np.array([order[0] for order in ranked])
        runners_up = np.array([order[len(order) > 1] for order in ranked])
        shares = scorer.shares(design, best, runners_up)
        by_size = self._modifiers[
            np.argsort(-np.abs(shares[:, 1:][:, self._modifiers]), kind="stable")
        ]
        margins = scorer.margins(effects, spread, best, runners_up, level)
        names = self._names
        for answer, patient, order, parts, largest_first, (difference, low, high) in zip(
            answers,
            patients,
            ranked,
            shares.tolist(),
            by_size.tolist(),
            margins.tolist(),
            strict=True,
        ):
            if len(order) == 1:
                continue
            answer["margin"] = {
                "runner_up": self._treatments[order[1]],
                "difference": difference,
                "ci_low": None if spread is None else low,
                "ci_high": None if spread is None else high,
                "average_patient": parts[0],
            }
            values = patient.values
            answer["drivers"] = [
                {"covariate": names[at], "value": values[at], "contribution": parts[at + 1]}
                for at in largest_first
            ]

    def _add_warnings(self, answer: Recommendation) -> None:
        warnings = answer["warnings"]
        for arm in answer["treatments"]:
            if (
                arm["propensity"] is not None
                and arm["propensity"] < self._rare
                and not arm["excluded"]
            ):
                message = (
                    f"Patients like this one almost never received {arm['treatment']!r}, "
                    "so its effect is an extrapolation."
                )
                warnings.append(warning("low_propensity", message))
        if (margin := answer["margin"]) and margin["ci_low"] is not None and margin["ci_low"] <= 0:
            message = (
                f"{answer['recommended']!r} is not clearly better than {margin['runner_up']!r}: "
                "the margin's interval includes zero."
            )
            warnings.append(warning("uncertain_margin", message))
        warnings += [each.copy() for each in self._standing]

    def _no_second_choice(self, arm: int) -> InvalidInputError:
        message = (
            f"The policy tree names {self._treatments[arm]!r} for this patient, which is excluded, "
            "and it does not rank the other treatments."
        )
        return invalid("no_second_choice", message, parameter="exclude")
