"""Reads one patient's request, noting what calls for care."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from elearn.codes import Code
from elearn.errors import InvalidInputError, Problem
from elearn.features.cells import shown
from elearn.features.reading import CovariateReader
from elearn.features.schema import Covariate
from elearn.features.spellings import unescaped_label
from elearn.features.values import as_number, label, label_key
from elearn.model.answers import PatientWarning, warning
from elearn.model.blanks import averaged_covariates
from elearn.model.document import ModelDocument

# Ignored like any other extra covariate, it could get a contraindicated arm recommended.
_EXCLUSION = re.compile(r"_?exclude[ds]?(\[\d*\])?", re.IGNORECASE)
_NUMBERS = (float, int)
_PLAIN = (str, float, int)


class Patient(NamedTuple):
    """`values` are as the model read them; `allowed` indexes the treatments."""

    codes: list[float]
    values: list[float | str | None]
    allowed: list[int]
    warnings: list[PatientWarning]


class Unremarkable(NamedTuple):
    """A covariate's values that need no second look: a range, which may be empty, and others."""

    name: str
    low: float
    high: float
    usual: dict[str | float, tuple[float, float | str]]  # each with its code and its value
    parses_text: bool  # whether text that is a plain number means that number


class PatientReader:
    def __init__(self, document: ModelDocument) -> None:
        self.readers = [CovariateReader(each) for each in document.covariates]
        self._covariates = document.covariates
        self.unremarkable = list(map(_unremarkable, self.readers, self._covariates))
        self._names = {each.name for each in document.covariates}
        self._treatments = document.treatments
        self._arms = {label_key(name): arm for arm, name in enumerate(document.treatments)}
        self._every_arm = list(range(len(document.treatments)))
        self._averaged = {self._covariates[at].name for at in averaged_covariates(document)}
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
        for at, (name, low, high, usual, parses_text) in enumerate(self.unremarkable):
            value = given.get(name)
            # The usual cases are decided here, since they are most of a request's reading.
            if type(value) is str and parses_text:
                value = as_number(value)
            if isinstance(value, _NUMBERS) and low <= value <= high:
                codes.append(number := float(value))
                values.append(number)
            elif isinstance(value, _PLAIN) and (known := usual.get(value)):
                codes.append(known[0])
                values.append(known[1])
            elif name not in given:
                problems.append(self.readers[at].absent())
            else:
                try:
                    code, read, warnings = self.read_value(at, given[name])
                except InvalidInputError as error:
                    problems += error.problems
                    continue
                codes.append(code)
                values.append(read)
                patient.warnings.extend(warnings)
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
        meant = unescaped_label(name, self._treatments)
        if meant or (arm := self._arms.get(label_key(name))) is None:
            known = ", ".join(map(repr, self._treatments))
            message = f"There is no treatment {shown(name)}; there are {known}."
            message += " In a URL, write each + as %2B." if meant else ""
            raise InvalidInputError(Problem("unknown_treatment", message, parameter=parameter))
        return arm

    def allowed(self, exclude: Collection[object]) -> list[int]:
        """The treatments that are left."""
        problems: list[Problem] = []
        allowed = self._allowed(exclude, problems)
        if problems:
            raise InvalidInputError(*problems)
        return allowed

    def read_value(
        self, at: int, given: object
    ) -> tuple[float, float | str | None, list[PatientWarning]]:
        """One covariate's code, its value as the model read it, and the warnings about that."""
        reader, covariate = self.readers[at], self._covariates[at]
        name, code = reader.name, reader.read_request(given)
        if math.isnan(code):
            return code, None, [self._imputed(name, covariate.typical, reader.is_numeric)]
        value = code if reader.is_numeric else reader.levels[int(code)]
        warnings = []
        if not reader.minimum <= code <= reader.maximum:
            message = (
                f"{name!r} is {code:g}, outside the range seen in training "
                f"({reader.minimum:g} to {reader.maximum:g})."
            )
            warnings.append(warning(Code.EXTRAPOLATION, message, name))
        elif covariate.codes and code not in covariate.codes:
            seen = ", ".join(map(label, covariate.codes))
            message = f"{name!r} is {code:g}, but in training it was only ever one of {seen}."
            warnings.append(warning(Code.EXTRAPOLATION, message, name))
        if value in covariate.rare_values:
            message = f"Too few patients had this value of {name!r} to learn its own effect."
            warnings.append(warning(Code.RARE_LEVEL, message, name))
        return code, value, warnings

    def _allowed(self, exclude: Collection[object], problems: list[Problem]) -> list[int]:
        names = [exclude] if isinstance(exclude, str) else exclude
        if not len(names):
            return self._every_arm
        barred = []
        for name in names:
            try:
                barred.append(self.arm(name, "exclude"))
            except InvalidInputError as error:
                problems += error.problems
        allowed = [arm for arm in self._every_arm if arm not in barred]
        if not allowed:
            message = "Every treatment is excluded, so none can be recommended."
            problems.append(Problem("all_excluded", message, parameter="exclude"))
        return allowed

    def _imputed(self, name: str, typical: float | str, is_numeric: bool) -> PatientWarning:
        if name in self._averaged:
            message = f"{name!r} is missing, so the answer is an average over its plausible values."
            return warning(Code.IMPUTED, message, name)
        if name in self._has_indicator:
            treated = "like the training patients who lacked it"
        else:
            treated = f"as the typical value, {f'{typical:g}' if is_numeric else repr(typical)}"
        return warning(Code.IMPUTED, f"{name!r} is missing, and was treated {treated}.", name)


def _unremarkable(reader: CovariateReader, covariate: Covariate) -> Unremarkable:
    rare = [each for each in covariate.rare_values if each is not None]
    low, high = reader.minimum, reader.maximum
    if not reader.is_numeric or rare or covariate.codes or reader.cells.has_code_within(low, high):
        low, high = math.inf, -math.inf
    usual: dict[str | float, tuple[float, float | str]] = {
        **{level: (float(code), level) for code, level in enumerate(covariate.levels)},
        **{code: (code, code) for code in covariate.codes or ()},
    }
    usual = {given: read for given, read in usual.items() if given not in rare}
    parses_text = reader.is_numeric and reader.cells.reading.decimal != ","
    return Unremarkable(reader.name, low, high, usual, parses_text)
