"""What a Bundle holds, and whether that is all there is."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar, cast

from elearn_service.records.fhir.datatypes import Element, Many
from elearn_service.records.fhir.outcomes import Caveat, caveats_of
from elearn_service.records.fhir.parsing import parse
from elearn_service.records.fhir.resources import Json, Modifiable
from elearn_service.records.gaps import GapError
from elearn_service.runtime.errors import ApiError

MOST_ENTRIES = 20_000
_FAILED = "the health record reported an error in fetching it"
_MODIFIED = "the Bundle carries a modifier that is not understood"
_NO_RESOURCE = "an entry of the Bundle is no FHIR resource"
_USUAL_PARTS, _MATCH = {"fullUrl", "resource", "search"}, {"mode": "match"}

Item = TypeVar("Item")


class Entry(NamedTuple):
    """`is_match` is false for a resource that a search only included beside its results."""

    kind: str
    resource: Json
    url: str = ""
    is_match: bool = True

    @property
    def address(self) -> str:
        return f"{self.kind}/{self.resource.get('id')}"

    @property
    def reference(self) -> str:
        return self.address if self.resource.get("id") else self.url


@dataclass
class Listing:
    """The answer to one query. `failure` says why resources may be missing from any page of it."""

    entries: list[Entry] = field(default_factory=list)
    failure: str | None = None
    has_more: bool = False
    next_page: str | None = None
    caveats: set[Caveat] = field(default_factory=set)
    _answers: dict[Hashable, object] = field(default_factory=dict, init=False)

    @property
    def is_unsorted(self) -> bool:
        return Caveat.UNSORTED in self.caveats

    @property
    def gap(self) -> GapError | None:
        if self.failure:
            return GapError("not_fetched", self.failure)
        if self.has_more:
            return GapError("incomplete", "only the first page of results was sent")
        return None

    def of_kind(self, *kinds: str) -> Iterator[Entry]:
        return (each for each in self.entries if each.kind in kinds)

    def read(self, reader: Callable[[Self], Iterable[Item]]) -> list[Item]:
        return self.once(reader, lambda: list(reader(self)))

    def once(self, question: Hashable, answer: Callable[[], Item]) -> Item:
        """However many covariates and contraindications ask."""
        if question not in self._answers:
            self._answers[question] = answer()
        return cast(Item, self._answers[question])

    def require_whole(self) -> None:
        if gap := self.gap:
            raise gap

    @cached_property
    def medications(self) -> dict[str, list[Json]]:
        """By each address. Several may claim one, and none of them hides another."""
        found: dict[str, list[Json]] = {}
        for entry in self.of_kind("Medication"):
            for name in {entry.address, entry.url} - {""}:
                found.setdefault(name, []).append(entry.resource)
        return found


class _Part(Element):
    """An entry's `search` or `response`, or a Bundle's `link`."""

    mode: str = ""
    status: str = ""
    relation: str = ""
    url: str = ""


class _Entry(Modifiable):
    full_url: str = ""
    search: _Part = _Part()
    response: _Part = _Part()


class _Bundle(Modifiable):
    total: int = 0
    link: Many[_Part] = ()
    entry: Many[Any] = ()


def read_listing(first: object, *later: object) -> Listing:
    """From a prefetch value or a posted Bundle, and its next pages. Null says nothing exists."""
    listing = Listing()
    if first is None:
        return listing
    reader = _PageReader(listing)
    for page in (first, *later):
        reader.read(page)
    return listing


class _PageReader:
    """A fault in one entry makes the listing a failure, and the other entries are still read."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._n_entries = self._n_matches = self._n_pages = self._total = 0
        self._holds_part_of_a_search = False

    def read(self, page: object) -> None:
        listing = self._listing
        if not isinstance(page, dict) or "resourceType" not in page:
            listing.failure = "what was sent is no FHIR resource"
            return
        if page["resourceType"] == "OperationOutcome":
            listing.failure = _FAILED
            return
        waiting = [Entry(str(page["resourceType"]), page)]
        for entry in waiting:  # it grows, since a Bundle may hold Bundles
            try:
                if entry.kind == "Bundle":
                    waiting += self._open(entry.resource, is_page=entry.resource is page)
                elif entry.kind == "OperationOutcome":
                    listing.caveats |= caveats_of(entry.resource)
                else:
                    listing.entries.append(entry)
            except GapError as gap:
                listing.failure = gap.reason
        self._n_pages += 1
        listing.has_more |= self._holds_part_of_a_search
        if Caveat.FAILED in listing.caveats:
            listing.failure = _FAILED

    def _open(self, resource: Json, *, is_page: bool) -> list[Entry]:
        listing, bundle = self._listing, parse(_Bundle, resource)
        self._n_entries += len(bundle.entry)
        if self._n_entries > MOST_ENTRIES:
            raise ApiError(413, "too_large", f"A Bundle may have at most {MOST_ENTRIES:,} entries.")
        entries = list(filter(None, map(self._entry, bundle.entry)))
        n_matches = sum(each.is_match and each.kind != "OperationOutcome" for each in entries)
        links = {each.relation: each.url for each in bundle.link}
        if is_page:
            self._n_matches += n_matches
            self._total = max(self._total, bundle.total)
            listing.has_more = "next" in links or self._total > self._n_matches
            listing.next_page = links.get("next")
        else:
            self._holds_part_of_a_search |= "next" in links or bundle.total > n_matches
        if links.keys() & {"previous", "prev"} and not (is_page and self._n_pages):
            listing.failure = "a later page of results was sent in place of the first"
        if bundle.is_modified:
            listing.failure = _MODIFIED
        return entries

    def _entry(self, sent: object) -> Entry | None:
        if not isinstance(sent, dict):
            self._listing.failure = _NO_RESOURCE
            return None
        resource, url = sent.get("resource"), sent.get("fullUrl", "")
        # Reading the usual entry in full would take as long as reading its resource.
        is_usual = sent.keys() <= _USUAL_PARTS and sent.get("search", _MATCH) == _MATCH
        is_match = True if is_usual and isinstance(url, str) else self._is_match(sent)
        if isinstance(resource, dict) and "resourceType" in resource:
            url = url if isinstance(url, str) else ""
            return Entry(str(resource["resourceType"]), resource, url, is_match)
        if resource not in (None, {}):
            self._listing.failure = _NO_RESOURCE
        return None

    def _is_match(self, sent: Json) -> bool:
        """It also notes whatever is wrong with the entry."""
        try:
            entry = parse(_Entry, sent)
        except GapError as gap:
            self._listing.failure = gap.reason
            return True
        if entry.response.status.startswith(("4", "5")):
            self._listing.failure = _FAILED
        if entry.is_modified:
            self._listing.failure = _MODIFIED
        return entry.search.mode not in ("include", "outcome")
