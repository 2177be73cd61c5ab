"""Turns a sheet of advice into an answer for each patient."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from elearn.errors import InvalidInputError
from elearn.model.advice import CONFIDENCES, Adviser, Extras
from elearn.model.answers import Contrast, Recommendation
from elearn.model.document import ModelDocument
from elearn.model.doubts import UNSUPPORTED_VALUES
from elearn.model.others.answers import add_other_outcomes
from elearn.model.patients import Patient
from elearn.model.sheet import UNSUPPORTED
from elearn.numerics.arrays import Floats, Mask


class Recommender:
    def __init__(self, document: ModelDocument, adviser: Adviser) -> None:
        self._adviser = adviser
        self._treatments = document.treatments
        self._names = [each.name for each in document.covariates]
        self._modifiers = [at for at, each in enumerate(document.covariates) if each.modifier]
        self._every_arm = np.ones((1, len(document.treatments)), dtype=bool)
        self._absent_tables = [at for at, has in enumerate(adviser.has_tables) if not has]
        self._gives_effects = document.rule.gives_effects

    def recommend(
        self, patients: Sequence[Patient], level: float, reference: int | None
    ) -> list[Recommendation | InvalidInputError]:
        codes, names = np.array([each.codes for each in patients], float), self._treatments
        sheet, extras = self._adviser.sheet(codes, self._allowed(patients), level, reference, True)
        tables = sheet.tables.tolist()
        for at in self._absent_tables:
            tables[at] = [[None] * len(names)] * len(patients)
        effects, lows, highs, outcomes, propensities = tables
        bests, runners_up, confidences = sheet.verdicts.tolist()
        margins, shares = sheet.margins.tolist(), sheet.shares.tolist()
        answers: list[Any] = []
        for row, patient in enumerate(patients):
            _, values, allowed, warnings = patient
            if warnings and any(each["code"] in UNSUPPORTED_VALUES for each in warnings):
                confidences[row] = UNSUPPORTED
            effect, low, high = effects[row], lows[row], highs[row]
            outcome, propensity = outcomes[row], propensities[row]
            answer: Recommendation = {
                "recommended": names[bests[row]],
                "confidence": CONFIDENCES[confidences[row]],
                "treatments": [
                    {
                        "treatment": name,
                        "effect": effect[arm],
                        "ci_low": low[arm],
                        "ci_high": high[arm],
                        "expected_outcome": outcome[arm],
                        "propensity": propensity[arm],
                        "excluded": arm not in allowed,
                    }
                    for arm, name in enumerate(names)
                ],
                "margin": None,
                "drivers": [],
                "other_outcomes": None,
                "warnings": warnings,
            }
            if self._gives_effects and len(allowed) > 1:
                self._add_margin(answer, names[runners_up[row]], margins[row], shares[row], values)
            answers.append(answer)
        possible = self._adviser.warnings
        for place in sheet.raised.ravel().nonzero()[0].tolist():
            row, at = divmod(place, len(possible))
            answers[row]["warnings"].append(possible[at].copy())
        if extras:
            self._add_extras(answers, extras, reference)
        return answers

    def _allowed(self, patients: Sequence[Patient]) -> Mask:
        allowed, n_arms = self._every_arm, len(self._treatments)
        for at, patient in enumerate(patients):
            if len(patient.allowed) < n_arms:
                if allowed is self._every_arm:
                    allowed = np.ones((len(patients), n_arms), dtype=bool)
                allowed[at] = [arm in patient.allowed for arm in range(n_arms)]
        return allowed

    def _add_margin(
        self,
        answer: Recommendation,
        runner_up: str,
        margin: list[float],
        shares: list[float],
        values: list[float | str | None],
    ) -> None:
        """NaN, which is unequal to itself, becomes None."""
        difference, low, high, needed, fewest, most = margin
        answer["margin"] = {
            "runner_up": runner_up,
            "difference": 0.0 if difference < 0 else difference,  # a tie may fall a little short
            "ci_low": low if low == low else None,
            "ci_high": (0.0 if high < 0 else high) if high == high else None,
            "average_patient": shares.pop(0),
            "number_needed_to_treat": needed if needed == needed else None,
            "number_needed_to_treat_ci_low": fewest if fewest == fewest else None,
            "number_needed_to_treat_ci_high": most if most == most else None,
        }
        names, sizes = self._names, [*map(abs, shares)]
        answer["drivers"] = [
            {"covariate": names[at], "value": values[at], "contribution": shares[at]}
            for at in sorted(self._modifiers, key=sizes.__getitem__, reverse=True)
        ]

    def _add_extras(self, answers: list[Any], extras: Extras, reference: int | None) -> None:
        contrasts, ratios, refusals, weighed = extras
        if reference is not None and contrasts is not None:
            name = self._treatments[reference]
            ratios = np.full(contrasts.shape, np.nan) if ratios is None else ratios
            for answer, *own in zip(answers, _listed(contrasts), _listed(ratios), strict=True):
                for arm, contrast, ratio in zip(answer["treatments"], *own, strict=True):
                    arm["contrast"] = _against(name, *contrast)
                    arm["ratio"] = None if ratio[0] is None else _against(name, *ratio)
        if weighed:
            add_other_outcomes(answers, weighed, self._treatments, reference)
        for error, refused in refusals:
            for at in refused.nonzero()[0].tolist():
                answers[at] = error


def _against(reference: str, estimate: float, low: float | None, high: float | None) -> Contrast:
    return {"reference": reference, "estimate": estimate, "ci_low": low, "ci_high": high}


def _listed(table: Floats) -> list[Any]:
    """With None for NaN."""
    cells = table.astype(object)
    cells[np.isnan(table)] = None
    listed: list[Any] = cells.tolist()
    return listed
