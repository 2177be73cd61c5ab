"""FHIR's data types, as far as they are read."""

import re
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from elearn_service.records.fhir.systems import spellings

_VERSION = re.compile(r"/_history/[^/]*$")

Item = TypeVar("Item")
# Not a list, since pydantic copies a default that could change, once for each element read.
Many = Annotated[tuple[Item, ...], Field(strict=False, fail_fast=True)]


def local_reference(address: str) -> str:
    """`Patient/1` from any way to write it, such as `https://host/Patient/1/_history/2`."""
    return "/".join(_VERSION.sub("", address).split("/")[-2:])


class Element(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, strict=True, frozen=True)


class Coding(Element):
    system: str = ""
    code: str = ""
    display: str = ""


class Concept(Element):
    coding: Many[Coding] = ()
    text: str = ""

    @property
    def codes(self) -> list[str]:
        return [code for each in self.coding for code in spellings(each.system, each.code)]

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
    event: Many[str] = ()
    repeat: Repeat = Repeat()
