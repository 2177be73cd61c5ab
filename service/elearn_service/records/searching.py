"""Whether a list of conditions, allergies or medications holds what a binding looks for."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from elearn_service.records.codes.matching import Match, Wanted
from elearn_service.records.fhir.bundles import Listing
from elearn_service.records.findings import Finding, Reader, State
from elearn_service.records.gaps import GapError, some_of


@dataclass
class Search:
    """What is found stands even in part of a list. With a `gap`, nothing is known to be absent."""

    found: list[Finding] = field(default_factory=list)
    unsure: list[Finding] = field(default_factory=list)  # with a listed code, but unconfirmed
    named: list[Finding] = field(default_factory=list)  # by their words alone
    incomparable: list[Finding] = field(default_factory=list)
    free_text: list[Finding] = field(default_factory=list)  # Conditions that name something else
    gap: GapError | None = None

    @property
    def doubt(self) -> str | None:
        if not self.incomparable:
            return None
        return f"no code that the binding can compare is given for {names_of(self.incomparable)}"


def search(listing: Listing, reader: Reader, wanted: Wanted, *, ever: bool = False) -> Search:
    return listing.once((reader, wanted, ever), lambda: _search(listing, reader, wanted, ever))


def _search(listing: Listing, reader: Reader, wanted: Wanted, ever: bool) -> Search:
    result, compare = Search(gap=listing.gap), wanted.comparer()
    ignored = (State.UNTRUE,) if ever else (State.UNTRUE, State.PAST)
    for each in listing.read(reader):
        if each.state in ignored:
            continue
        match, result.gap = compare(each.terms), result.gap or each.gap
        if match is Match.OTHER:
            continue
        if match is Match.LISTED:
            (result.unsure if each.state is State.UNSURE else result.found).append(each)
        elif match is Match.NAMED:
            result.named.append(each)
        elif each.is_free_text_condition and wanted.names:
            # Problem lists are full of these. A drug in free text may be a misspelled brand.
            result.free_text.append(each)
        elif each.needs_a_code:
            result.incomparable.append(each)
    return result


def names_of(findings: Iterable[Finding], most: int = 5) -> str:
    return some_of((each.name for each in findings), most)
