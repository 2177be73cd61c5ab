"""Turns columns of advice into an answer for each patient."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from elearn.errors import InvalidInputError
from elearn.model.advice import CONFIDENCES, Advice, Adviser
from elearn.model.answers import Contrast, Recommendation
from elearn.model.document import ModelDocument
from elearn.model.doubts import UNSUPPORTED_VALUES
from elearn.model.others.answers import add_other_outcomes
from elearn.model.patients import Patient
from elearn.numerics.arrays import Floats


class Recommender:
    def __init__(self, document: ModelDocument, adviser: Adviser) -> None:
        self._adviser = adviser
        self._treatments = document.treatments
        self._names = [each.name for each in document.covariates]
        self._modifiers = np.flatnonzero([each.modifier for each in document.covariates])
        self._modifier_shares = self._modifiers + 1  # the first share is the average patient's
        self._every_arm = np.ones((1, len(document.treatments)), dtype=bool)

    def recommend(
        self, patients: Sequence[Patient], level: float, reference: int | None
    ) -> list[Recommendation | InvalidInputError]:
        advice = self._advice(patients, level, reference)
        blank = [[None] * len(self._treatments)] * len(patients)
        tables = advice.effects, advice.low, advice.high, advice.expected_outcomes
        numbers = zip(
            *(blank if each is None else each.tolist() for each in (*tables, advice.propensities)),
            strict=True,
        )
        answers: list[Recommendation] = [
            {
                "recommended": self._treatments[best],
                "confidence": CONFIDENCES[confidence],
                "treatments": [
                    {
                        "treatment": name,
                        "effect": effect,
                        "ci_low": ci_low,
                        "ci_high": ci_high,
                        "expected_outcome": outcome,
                        "propensity": propensity,
                        "excluded": arm not in patient.allowed,
                    }
                    for arm, (name, effect, ci_low, ci_high, outcome, propensity) in enumerate(
                        zip(self._treatments, *row, strict=True)
                    )
                ],
                "margin": None,
                "drivers": [],
                "other_outcomes": None,
                "warnings": patient.warnings,
            }
            for patient, best, confidence, row in zip(
                patients, advice.best.tolist(), advice.confidence.tolist(), numbers, strict=True
            )
        ]
        self._add_margins(answers, patients, advice)
        if reference is not None:
            self._add_contrasts(answers, advice, reference)
        if advice.weighed:
            add_other_outcomes(answers, advice.weighed, self._treatments, reference)
        for doubt, rows in advice.doubts:
            for at in range(len(answers)) if rows is None else rows.nonzero()[0].tolist():
                answers[at]["warnings"].append(doubt.copy())
        results: list[Recommendation | InvalidInputError] = [*answers]
        for error, refused in advice.refusals:
            for at in refused.nonzero()[0].tolist():
                results[at] = error
        return results

    def _advice(self, patients: Sequence[Patient], level: float, reference: int | None) -> Advice:
        allowed, n_arms = self._every_arm, len(self._treatments)
        doubted = np.zeros(len(patients), dtype=bool)
        for at, patient in enumerate(patients):
            if patient.warnings:
                doubted[at] = any(each["code"] in UNSUPPORTED_VALUES for each in patient.warnings)
            if len(patient.allowed) < n_arms:
                if allowed is self._every_arm:
                    allowed = np.ones((len(patients), n_arms), dtype=bool)
                allowed[at] = [arm in patient.allowed for arm in range(n_arms)]
        codes = np.array([each.codes for each in patients])
        return self._adviser.advise(codes, doubted, allowed, level, reference, with_shares=True)

    def _add_margins(
        self, answers: list[Recommendation], patients: Sequence[Patient], advice: Advice
    ) -> None:
        if advice.margins is None or (shares := advice.shares) is None:
            return
        sizes = np.abs(shares.take(self._modifier_shares, axis=1))
        by_size = self._modifiers.take((-sizes).argsort(kind="stable"))
        names, has_interval = self._names, advice.low is not None
        needed = (
            [[None] * 3] * len(answers)
            if advice.numbers_needed is None
            else _listed(advice.numbers_needed)
        )
        for answer, patient, runner_up, parts, largest_first, (difference, low, high), count in zip(
            answers,
            patients,
            advice.runner_up.tolist(),
            shares.tolist(),
            by_size.tolist(),
            advice.margins.tolist(),
            needed,
            strict=True,
        ):
            if len(patient.allowed) == 1:
                continue
            answer["margin"] = {
                "runner_up": self._treatments[runner_up],
                "difference": max(difference, 0.0),  # a tie may fall a rounding error short
                "ci_low": low if has_interval else None,
                "ci_high": max(high, 0.0) if has_interval else None,
                "average_patient": parts[0],
                "number_needed_to_treat": count[0],
                "number_needed_to_treat_ci_low": count[1],
                "number_needed_to_treat_ci_high": count[2],
            }
            values = patient.values
            answer["drivers"] = [
                {"covariate": names[at], "value": values[at], "contribution": parts[at + 1]}
                for at in largest_first
            ]

    def _add_contrasts(self, answers: list[Recommendation], advice: Advice, reference: int) -> None:
        assert advice.contrasts is not None
        name = self._treatments[reference]
        ratios = np.full(advice.contrasts.shape, np.nan) if advice.ratios is None else advice.ratios
        for answer, *own in zip(answers, _listed(advice.contrasts), _listed(ratios), strict=True):
            for arm, contrast, ratio in zip(answer["treatments"], *own, strict=True):
                arm["contrast"] = _against(name, *contrast)
                arm["ratio"] = None if ratio[0] is None else _against(name, *ratio)


def _against(reference: str, estimate: float, low: float | None, high: float | None) -> Contrast:
    return {"reference": reference, "estimate": estimate, "ci_low": low, "ci_high": high}


def _listed(table: Floats) -> list[Any]:
    """With None for NaN."""
    cells = table.astype(object)
    cells[np.isnan(table)] = None
    listed: list[Any] = cells.tolist()
    return listed
