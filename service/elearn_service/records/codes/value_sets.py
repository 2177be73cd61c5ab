"""FHIR ValueSets that spell out their codes. No terminology server is asked to expand one."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from elearn_service.records.fhir.systems import canonical_system

_EXPAND_IT = "send it with its whole `expansion`, as `$expand` gives it"
_UNFINISHED = ("/valueset-toocostly", "/valueset-unclosed")

Token = Annotated[str, StringConstraints(pattern=r"^[^\x00-\x20|,]+$", max_length=200)]
Words = Annotated[str, StringConstraints(pattern=r"^[^\x00]*$", max_length=4000)]


def _optional() -> Any:
    """FHIR has no nulls, so what was left out is left out again."""
    return Field(default=None, exclude_if=lambda value: value is None)


def _unkept() -> Any:
    return Field(default=None, exclude=True)


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class ValueSetConcept(_Part):
    code: Token
    display: Words | None = _optional()


class ValueSetRule(_Part):
    system: Token | None = _optional()
    concept: list[ValueSetConcept] | None = _optional()
    filter: list[Any] | None = _unkept()
    valueSet: list[str] | None = _unkept()  # noqa: N815


class ValueSetCompose(_Part):
    include: list[ValueSetRule]
    exclude: list[ValueSetRule] | None = _optional()


class ValueSetMember(_Part):
    system: Token | None = _optional()
    code: Token | None = _optional()
    display: Words | None = _optional()
    contains: list["ValueSetMember"] | None = _optional()


class ValueSetExpansion(_Part):
    timestamp: Words | None = _optional()
    contains: list[ValueSetMember] | None = _optional()
    total: int | None = _unkept()
    offset: int | None = _unkept()
    extension: list[dict[str, Any]] | None = _unkept()


class ValueSet(_Part):
    """A FHIR R4 ValueSet, expanded or listing its codes. Its other fields are not kept."""

    resourceType: Literal["ValueSet"]  # noqa: N815
    url: Words | None = _optional()
    version: Words | None = _optional()
    name: Words | None = _optional()
    status: Words | None = _optional()
    compose: ValueSetCompose | None = _optional()
    expansion: ValueSetExpansion | None = _optional()
    modifierExtension: list[Any] | None = _unkept()  # noqa: N815

    @model_validator(mode="before")
    @classmethod
    def _prefers_its_expansion(cls, given: Any) -> Any:
        is_expanded = isinstance(given, dict) and given.get("expansion")
        return given | {"compose": None} if is_expanded else given

    @model_validator(mode="after")
    def _has_codes(self) -> Self:
        if self.modifierExtension:
            raise ValueError("the ValueSet carries a modifier that is not understood")
        if not self.members:
            raise ValueError(f"the ValueSet holds no codes: {_EXPAND_IT}")
        return self

    @cached_property
    def members(self) -> dict[str, str | None]:
        """Each `system|code`, with its display."""
        if self.expansion:
            return _expanded(self.expansion)
        if self.compose is None:
            return {}
        included, excluded = _listed(self.compose.include), _listed(self.compose.exclude or ())
        return {code: display for code, display in included.items() if code not in excluded}


def _expanded(expansion: ValueSetExpansion) -> dict[str, str | None]:
    coded = [each for each in _nested(expansion.contains or ()) if each.code]
    is_cut_short = any(
        str(each.get("url")).endswith(_UNFINISHED) and each.get("valueBoolean")
        for each in expansion.extension or ()
    )
    if is_cut_short or expansion.offset or (expansion.total or 0) > len(coded):
        raise ValueError(f"the ValueSet holds only some of its codes: {_EXPAND_IT}")
    if not all(each.system for each in coded):
        raise ValueError("each code of the ValueSet needs its `system`")
    return {f"{canonical_system(str(each.system))}|{each.code}": each.display for each in coded}


def _nested(members: Iterable[ValueSetMember]) -> Iterator[ValueSetMember]:
    for member in members:
        yield member
        yield from _nested(member.contains or ())


def _listed(rules: Iterable[ValueSetRule]) -> dict[str, str | None]:
    members: dict[str, str | None] = {}
    for rule in rules:
        if rule.filter or rule.valueSet or not (rule.system and rule.concept):
            reason = "the ValueSet uses a filter, another ValueSet or a whole code system"
            raise ValueError(f"{reason}: {_EXPAND_IT}")
        system = canonical_system(rule.system)
        members |= {f"{system}|{each.code}": each.display for each in rule.concept}
    return members
