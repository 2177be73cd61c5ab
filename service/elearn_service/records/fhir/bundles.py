"""What a Bundle holds, and whether that is all there is."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

from pydantic import Field, ValidationError

from elearn_service.records.fhir.datatypes import Element, local_reference
from elearn_service.records.fhir.resources import Json, Modifiable
from elearn_service.records.gaps import GapError
from elearn_service.runtime.errors import ApiError

MOST_ENTRIES = 20_000
_FAILED = "the health record reported an error in fetching it"

Item = TypeVar("Item")
Parsed = TypeVar("Parsed", bound=Element)


class Entry(NamedTuple):
    """`is_match` is false for a resource that a search only included beside its results."""

    resource: Json
    url: str = ""
    is_match: bool = True

    @property
    def kind(self) -> str:
        return str(self.resource.get("resourceType"))

    @property
    def address(self) -> str:
        return f"{self.kind}/{self.resource.get('id')}"


@dataclass
class Listing:
    """The answer to one query. `failure` says why resources may be missing from any page of it."""

    entries: list[Entry] = field(default_factory=list)
    failure: str | None = None
    has_more: bool = False
    _read: dict[object, list[Any]] = field(default_factory=dict, init=False)

    def of_kind(self, *kinds: str) -> Iterator[Entry]:
        return (each for each in self.entries if each.kind in kinds)

    def read(self, reader: Callable[[Self], Iterable[Item]]) -> list[Item]:
        """Once, however many covariates and contraindications ask."""
        if reader not in self._read:
            self._read[reader] = list(reader(self))
        return self._read[reader]

    def resolve(self, reference: str) -> Entry | None:
        return self._by_address.get(reference) or self._by_address.get(local_reference(reference))

    def require_whole(self) -> None:
        if self.failure:
            raise GapError("not_fetched", self.failure)
        if self.has_more:
            raise GapError("incomplete", "only the first page of results was sent")

    @cached_property
    def _by_address(self) -> dict[str, Entry]:
        return {name: each for each in self.entries for name in (each.address, each.url) if name}


def parse(shape: type[Parsed], resource: Json) -> Parsed:
    try:
        return shape.model_validate(resource)
    except ValidationError as error:
        place = ".".join(map(str, (resource.get("resourceType"), *error.errors()[0]["loc"])))
        raise GapError("malformed", f"{place[:80]} is not valid FHIR R4") from None


def read_listing(sent: object) -> Listing:
    """From a prefetch value or a posted Bundle. Null says that nothing exists."""
    listing = Listing()
    if sent is None:
        return listing
    if not isinstance(sent, dict) or "resourceType" not in sent:
        return Listing(failure="what was sent is no FHIR resource")
    if sent["resourceType"] == "OperationOutcome":
        return Listing(failure=_FAILED)
    waiting = [Entry(sent)]
    try:
        for entry in waiting:  # it grows, since a Bundle may hold Bundles
            if entry.kind == "Bundle":
                waiting += _open(entry.resource, listing, room=MOST_ENTRIES + 1 - len(waiting))
            elif entry.kind != "OperationOutcome":
                listing.entries.append(entry)
            elif not parse(_Outcome, entry.resource).is_harmless:
                listing.failure = _FAILED
    except GapError as gap:
        listing.failure = gap.reason
    return listing


class _Issue(Element):
    severity: str = ""
    code: str = ""


class _Outcome(Element):
    issue: list[_Issue] = Field(default=[], fail_fast=True)

    @property
    def is_harmless(self) -> bool:
        """A warning may say that results were withheld."""
        return all(
            each.severity == "information"
            or (each.severity == "warning" and each.code in ("informational", "not-found"))
            for each in self.issue
        )


class _Part(Element):
    """An entry's `search` or `response`, or a Bundle's `link`."""

    mode: str = ""
    status: str = ""
    relation: str = ""


class _Entry(Modifiable):
    full_url: str = ""
    resource: dict[str, Any] | None = None
    search: _Part = _Part()
    response: _Part = _Part()


class _Bundle(Modifiable):
    total: int = 0
    link: list[_Part] = Field(default=[], fail_fast=True)
    entry: list[_Entry] = Field(default=[], fail_fast=True)


def _open(resource: Json, listing: Listing, *, room: int) -> list[Entry]:
    if isinstance(sent := resource.get("entry"), list) and len(sent) > room:
        raise ApiError(413, "too_large", f"A Bundle may have at most {MOST_ENTRIES:,} entries.")
    bundle = parse(_Bundle, resource)
    entries = [
        Entry(each.resource, each.full_url, each.search.mode not in ("include", "outcome"))
        for each in bundle.entry
        if each.resource
    ]
    links = {each.relation for each in bundle.link}
    listing.has_more |= "next" in links or bundle.total > sum(each.is_match for each in entries)
    if links & {"previous", "prev"}:
        listing.failure = "a later page of results was sent in place of the first"
    if any(each.response.status.startswith(("4", "5")) for each in bundle.entry):
        listing.failure = _FAILED
    if bundle.is_modified or any(each.is_modified for each in bundle.entry):
        listing.failure = "the Bundle carries a modifier that is not understood"
    if any("resourceType" not in each.resource for each in entries):
        listing.failure = "an entry of the Bundle is no FHIR resource"
    return entries
