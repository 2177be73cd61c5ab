"""FHIR's data types, as far as they are read. A code is written as in a search: `system|code`."""

import re
from functools import cached_property
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic.alias_generators import to_camel

LOINC = "http://loinc.org"
RXNORM = "http://www.nlm.nih.gov/research/umls/rxnorm"
SNOMED = "http://snomed.info/sct"
UCUM = "http://unitsofmeasure.org"

_SYSTEMS_BY_OID = {
    "urn:oid:2.16.840.1.113883.6.1": LOINC,
    "urn:oid:2.16.840.1.113883.6.8": UCUM,
    "urn:oid:2.16.840.1.113883.6.88": RXNORM,
    "urn:oid:2.16.840.1.113883.6.96": SNOMED,
}
_VERSION = re.compile(r"/_history/[^/]*$")


def canonical_system(system: str) -> str:
    plain = system.strip().removesuffix("/")
    if (insecure := plain.replace("https://", "http://", 1)) in _SYSTEMS_BY_OID.values():
        return insecure
    return _SYSTEMS_BY_OID.get(plain, plain)


def system_of(code: str) -> str:
    return code.partition("|")[0]


def local_reference(address: str) -> str:
    """`Patient/1` from any way to write it, such as `https://host/Patient/1/_history/2`."""
    return "/".join(_VERSION.sub("", address).split("/")[-2:])


class Element(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, strict=True, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        """FHIR forbids them, but many serializers write them."""
        if isinstance(given, dict) and None in given.values():
            return {name: value for name, value in given.items() if value is not None}
        return given


class Coding(Element):
    system: str = ""
    code: str = ""
    display: str = ""


class Concept(Element):
    coding: list[Coding] = []
    text: str = ""

    @cached_property
    def codes(self) -> frozenset[str]:
        return frozenset(
            f"{canonical_system(each.system)}|{each.code.strip()}"
            for each in self.coding
            if each.system and each.code
        )

    @property
    def bare_codes(self) -> set[str]:
        """For statuses, whose system senders often leave out."""
        return {each.code for each in self.coding if each.code}

    @property
    def name(self) -> str:
        names = (each.display or each.code for each in self.coding)
        return self.text or next(filter(None, names), "unnamed")


class Identifier(Element):
    system: str = ""
    value: str = ""


class Reference(Element):
    reference: str = ""
    identifier: Identifier | None = None
    display: str = ""


class Quantity(Element):
    value: float | None = None
    comparator: str = ""
    unit: str = ""
    system: str = ""
    code: str = ""


class Period(Element):
    start: str = ""
    end: str = ""


class Repeat(Element):
    bounds_period: Period = Period()


class Timing(Element):
    event: list[str] = []
    repeat: Repeat = Repeat()
