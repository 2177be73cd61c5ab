"""A binding's lists of codes, whose items are codes, ValueSets and, in some lists, words."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    TypeAdapter,
    field_validator,
)

from elearn_service.records.codes.matching import Wanted
from elearn_service.records.codes.value_sets import ValueSet
from elearn_service.records.codes.words import words_of
from elearn_service.records.fhir.systems import NESTED, system_of, with_canonical_system
from elearn_service.runtime.identifiers import DisplayName

Code = Annotated[
    str,
    StringConstraints(pattern=r"^[A-Za-z]+:[^\x00-\x20|,]+\|[^\x00-\x20|,]+$", max_length=200),
    AfterValidator(with_canonical_system),
    Field(description="`system|code`.", examples=["http://loinc.org|4548-4"]),
]
_CODE = TypeAdapter[str](Code)


class Text(BaseModel):
    """Words that count whatever an entry's code is. They can withhold an offer, never make one."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    text: DisplayName

    @field_validator("text")
    @classmethod
    def _has_words(cls, text: str) -> str:
        if not words_of(text):
            raise ValueError("must hold a word")
        return text


def _code_or_value_set(item: Any) -> Any:
    """Told apart here, since a union would give an error for each kind that the item is not."""
    if isinstance(item, dict | ValueSet):
        return ValueSet.model_validate(item)
    return _CODE.validate_python(item)


def _or_text(item: Any) -> Any:
    is_text = isinstance(item, Text) or (isinstance(item, dict) and "resourceType" not in item)
    return Text.model_validate(item) if is_text else _code_or_value_set(item)


def _as_list(given: Any) -> Any:
    """A ValueSet may stand for the whole list."""
    return [given] if isinstance(given, dict) and "resourceType" in given else given


_Item = Annotated[Code | ValueSet, BeforeValidator(_code_or_value_set)]
_ItemOrText = Annotated[Code | ValueSet | Text, BeforeValidator(_or_text)]
Codes = Annotated[
    list[_Item], BeforeValidator(_as_list, json_schema_input_type=list[_Item] | ValueSet)
]
CodesOrText = Annotated[
    list[_ItemOrText],
    BeforeValidator(_as_list, json_schema_input_type=list[_ItemOrText] | ValueSet),
]


def codes_in(items: Sequence[str | ValueSet | Text]) -> Iterator[str]:
    """As they are written."""
    for item in items:
        if not isinstance(item, Text):
            yield from item.members if isinstance(item, ValueSet) else [item]


def wanted_of(items: Sequence[str | ValueSet | Text]) -> Wanted:
    """A ValueSet's displays are names too."""
    names = [each.text for each in items if isinstance(each, Text)]
    for item in items:
        names += filter(None, item.members.values()) if isinstance(item, ValueSet) else ()
    return Wanted.of(codes_in(items), names)


def wanted_with_classes(items: Sequence[str | ValueSet | Text]) -> Wanted:
    """ICD's K85 then finds K85.90. Not in a ValueSet, whose author may have left that one out."""
    alone = Wanted.of(each for each in items if isinstance(each, str)).codes
    return wanted_of(items) | Wanted(classes=tuple(c for c in alone if system_of(c) in NESTED))
