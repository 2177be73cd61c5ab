"""FHIR's resources, as far as they are read."""

from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict

from elearn_service.records.fhir.datatypes import (
    Concept,
    Element,
    Identifier,
    Many,
    Period,
    Quantity,
    Reference,
    Timing,
)
from elearn_service.records.fhir.moments import Moment, read_moment


class Modifiable(Element):
    modifier_extension: Many[Any] = ()
    implicit_rules: str = ""

    @property
    def is_modified(self) -> bool:
        """Whether something that is not understood may have changed its meaning."""
        return bool(self.modifier_extension or self.implicit_rules)


class PatientLink(Element):
    type: str = ""


class Patient(Modifiable):
    id: str = ""
    identifier: Many[Identifier] = ()
    gender: str = ""
    birth_date: str = ""
    deceased_boolean: bool = False
    deceased_date_time: str = ""
    link: Many[PatientLink] = ()


class Coded(Element):
    """Enough of an Observation, or of a component, to tell what it measures."""

    code: Concept = Concept()
    component: Many["Coded"] = ()

    @property
    def codes(self) -> list[str]:
        return [code for each in (self, *self.component) for code in each.code.codes]


class Result(Modifiable):
    """What an Observation and each of its components share."""

    model_config = ConfigDict(extra="allow")

    code: Concept = Concept()
    value_quantity: Quantity | None = None
    value_codeable_concept: Concept | None = None
    value_boolean: bool | None = None
    value_integer: int | None = None
    value_string: str | None = None

    @property
    def has_value(self) -> bool:
        """Of any of the eleven types."""
        if self.value_quantity:
            return self.value_quantity.value is not None
        return any(name.startswith("value") and value is not None for name, value in self)


class Observation(Result):
    status: str = ""
    focus: Many[Reference] = ()
    component: Many[Result] = ()
    effective_date_time: str = ""
    effective_instant: str = ""
    effective_period: Period = Period()
    effective_timing: Timing = Timing()
    issued: str = ""

    @property
    def codes(self) -> list[str]:
        return [code for each in (self, *self.component) for code in each.code.codes]

    @property
    def moment(self) -> Moment | None:
        """When it was true of the patient or, failing that, when it was reported."""
        if self.effective_date_time and not self.effective_timing.event:
            return read_moment(self.effective_date_time)
        bounds = self.effective_timing.repeat.bounds_period
        stated = self.effective_timing.event or [
            self.effective_instant
            or self.effective_period.end
            or self.effective_period.start
            or bounds.end
            or bounds.start
            or self.issued
        ]
        return max(
            filter(None, map(read_moment, stated)),
            key=lambda each: (each.first_day, each.instant.timestamp() if each.instant else 0),
            default=None,
        )


class Diagnosis(Modifiable):
    """What a Condition and an AllergyIntolerance share."""

    code: Concept = Concept()
    clinical_status: Concept = Concept()
    verification_status: Concept = Concept()


class Condition(Diagnosis):
    model_config = ConfigDict(extra="allow")

    onset_date_time: str = ""
    onset_period: Period = Period()

    @property
    def onset(self) -> Moment | None:
        return read_moment(self.onset_date_time or self.onset_period.start)

    @property
    def has_abated(self) -> bool:
        extra = self.model_extra or {}
        return any(name.startswith("abatement") and value for name, value in extra.items())


class Reaction(Modifiable):
    substance: Concept | None = None


class AllergyIntolerance(Diagnosis):
    reaction: Many[Reaction] = ()


class Ingredient(Element):
    item_codeable_concept: Concept = Concept()
    item_reference: Reference = Reference()


class Medication(Modifiable):
    """Or a Substance, of which only the code is read."""

    code: Concept = Concept()
    ingredient: Many[Ingredient] = ()
    contained: Many[dict[str, Any]] = ()


class MedicationUse(Modifiable):
    """A MedicationRequest or a MedicationStatement."""

    resource_type: str
    id: str = ""
    status: str = ""
    intent: str = ""
    do_not_perform: bool = False
    reported_boolean: bool = False
    reported_reference: Reference | None = None
    medication_codeable_concept: Concept | None = None
    medication_reference: Reference = Reference()
    contained: Many[dict[str, Any]] = ()


class Owned(Element):
    """Whom any resource is about."""

    subject: Reference | None = None
    patient: Reference | None = None


Json = Mapping[str, Any]
