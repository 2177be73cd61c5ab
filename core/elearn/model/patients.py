"""Reads one patient's request, noting what calls for care."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from elearn.codes import Code
from elearn.errors import InvalidInputError, Problem
from elearn.features.reading import CovariateReader
from elearn.features.values import label_key
from elearn.model.answers import PatientWarning, warning
from elearn.model.document import ModelDocument

# Ignored like any other extra covariate, it could get a contraindicated arm recommended.
_EXCLUSION = re.compile(r"_?exclude[ds]?(\[\d*\])?", re.IGNORECASE)
_NUMBERS = (float, int)


class Patient(NamedTuple):
    """`values` are as the model read them; `allowed` indexes the treatments."""

    codes: list[float]
    values: list[float | str | None]
    allowed: list[int]
    warnings: list[PatientWarning]


class PatientReader:
    def __init__(self, document: ModelDocument) -> None:
        self.readers = [CovariateReader(each) for each in document.covariates]
        self._covariates = document.covariates
        # For each covariate, the range of numbers that need no second look; it may be empty.
        self._unremarkable = [
            (reader.name, reader.minimum, reader.maximum, at)
            if reader.is_numeric and not any(v is not None for v in each.rare_values)
            else (reader.name, math.inf, -math.inf, at)
            for at, (reader, each) in enumerate(zip(self.readers, self._covariates, strict=True))
        ]
        self._names = {each.name for each in document.covariates}
        self._treatments = document.treatments
        self._arms = {label_key(name): arm for arm, name in enumerate(document.treatments)}
        self._every_arm = list(range(len(document.treatments)))
        self._has_indicator = {
            document.design_covariates[term.covariate].name
            for term in document.terms
            if term.source == "missing"
        }

    def read(self, given: Mapping[str, object], exclude: Collection[object]) -> Patient:
        """Raises one error that lists every problem."""
        problems: list[Problem] = []
        patient = Patient([], [], self._allowed(exclude, problems), [])
        codes, values = patient.codes, patient.values
        for name, low, high, at in self._unremarkable:
            value = given.get(name)
            # The usual case is decided here, since it is most of a batch's time.
            if isinstance(value, _NUMBERS) and low <= value <= high:
                codes.append(number := float(value))
                values.append(number)
            elif name not in given:
                problems.append(self.readers[at].absent())
            else:
                try:
                    self._add(patient, at, value)
                except InvalidInputError as error:
                    problems += error.problems
        if len(given) > len(self.readers):
            for name in (str(each) for each in given if each not in self._names):
                if _EXCLUSION.fullmatch(name):
                    message = f"{name!r} is not an option here, so it would exclude nothing."
                    problems.append(Problem("misplaced_exclusion", message, column=name))
                message = f"The model does not use {name!r}."
                patient.warnings.append(warning(Code.IGNORED_COVARIATE, message, name))
        if problems:
            raise InvalidInputError(*problems)
        return patient

    def arm(self, name: object, parameter: str) -> int:
        """A treatment's index."""
        if (arm := self._arms.get(label_key(name))) is None:
            known = ", ".join(map(repr, self._treatments))
            message = f"There is no treatment {str(name)[:80]!r}; there are {known}."
            raise InvalidInputError(Problem("unknown_treatment", message, parameter=parameter))
        return arm

    def allowed(self, exclude: Collection[object]) -> list[int]:
        """The treatments that are left."""
        problems: list[Problem] = []
        allowed = self._allowed(exclude, problems)
        if problems:
            raise InvalidInputError(*problems)
        return allowed

    def _add(self, patient: Patient, at: int, given: object) -> None:
        reader, covariate = self.readers[at], self._covariates[at]
        name, code = reader.name, reader.read(given)
        value: float | str | None = code
        if math.isnan(code):
            value = None
            patient.warnings.append(self._imputed(name, covariate.typical, reader.is_numeric))
        elif not reader.is_numeric:
            value = reader.levels[int(code)]
        elif not reader.minimum <= code <= reader.maximum:
            message = (
                f"{name!r} is {code:g}, outside the range seen in training "
                f"({reader.minimum:g} to {reader.maximum:g})."
            )
            patient.warnings.append(warning(Code.EXTRAPOLATION, message, name))
        if value is not None and value in covariate.rare_values:
            message = f"Too few patients had this value of {name!r} to learn its own effect."
            patient.warnings.append(warning(Code.RARE_LEVEL, message, name))
        patient.codes.append(code)
        patient.values.append(value)

    def _allowed(self, exclude: Collection[object], problems: list[Problem]) -> list[int]:
        names = [exclude] if isinstance(exclude, str) else exclude
        if not len(names):
            return self._every_arm
        barred = [self._arms.get(label_key(name)) for name in names]
        for name, arm in zip(names, barred, strict=True):
            if arm is None:
                known = ", ".join(map(repr, self._treatments))
                message = f"There is no treatment {str(name)[:80]!r} to exclude; there are {known}."
                problems.append(Problem("unknown_treatment", message, parameter="exclude"))
        allowed = [arm for arm in self._every_arm if arm not in barred]
        if not allowed:
            message = "Every treatment is excluded, so none can be recommended."
            problems.append(Problem("all_excluded", message, parameter="exclude"))
        return allowed

    def _imputed(self, name: str, typical: float | str, is_numeric: bool) -> PatientWarning:
        if name in self._has_indicator:
            treated = "like the training patients who lacked it"
        else:
            treated = f"as the typical value, {f'{typical:g}' if is_numeric else repr(typical)}"
        return warning(Code.IMPUTED, f"{name!r} is missing, and was treated {treated}.", name)
