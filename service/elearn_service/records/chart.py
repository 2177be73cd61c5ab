"""One patient's record, as the health record sent it and as far as it was fetched."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import orjson

from elearn_service.records.binding import Binding
from elearn_service.records.fhir.bundles import Entry, Listing, read_listing
from elearn_service.records.fhir.identity import Identity, identify
from elearn_service.records.prefetch import MEDICATIONS, PATIENT, prefetch_queries


@dataclass
class Fetched:
    """Replies that were read once and found usable. They stay bytes, to be handed to a child."""

    pages: dict[str, list[bytes]] = field(default_factory=dict)  # by prefetch key
    failures: dict[str, str] = field(default_factory=dict)  # likewise
    medications: dict[str, bytes] = field(default_factory=dict)  # by reference
    unfetched: dict[str, str] = field(default_factory=dict)  # why not, by reference

    @property
    def n_bytes(self) -> int:
        pages = (page for each in self.pages.values() for page in each)
        return sum(map(len, (*pages, *self.medications.values())))


def read_listings(
    binding: Binding, prefetch: Mapping[str, object], fetched: Fetched
) -> dict[str, Listing]:
    listings = {key: _listing(key, prefetch, fetched) for key in prefetch_queries(binding)}
    if MEDICATIONS in listings:
        listings[MEDICATIONS].entries += (
            Entry("Medication", orjson.loads(content), reference, is_match=False)
            for reference, content in fetched.medications.items()
        )
    return listings


def _listing(key: str, prefetch: Mapping[str, object], fetched: Fetched) -> Listing:
    pages = [prefetch[key]] if key in prefetch else []
    pages += map(orjson.loads, fetched.pages.get(key, ()))
    listing = read_listing(*pages) if pages else Listing(failure=f"prefetch.{key} was not sent")
    first = pages[0] if pages else None
    if key != PATIENT and isinstance(first, dict) and first.get("resourceType") != "Bundle":
        listing.failure = listing.failure or "the search was not answered with a Bundle"
    if key in fetched.failures:
        listing.failure = f"fetching failed, since {fetched.failures[key]}"
    return listing


@dataclass(frozen=True)
class Chart:
    """`listings` are by prefetch key, and hold this patient's resources only."""

    identity: Identity
    listings: Mapping[str, Listing]

    @classmethod
    def from_listings(cls, listings: Mapping[str, Listing], patient: str) -> Self:
        identity = identify(listings[PATIENT], expected=patient)
        return cls(identity, {key: identity.own_part(each) for key, each in listings.items()})

    @classmethod
    def from_bundle(cls, binding: Binding, bundle: Mapping[str, object]) -> Self:
        """What the Bundle does not hold is taken not to exist, unless it says it is partial."""
        listing = read_listing(bundle)
        listing.require_whole()
        identity = identify(listing)
        return cls(identity, dict.fromkeys(prefetch_queries(binding), identity.own_part(listing)))
