"""The clinician's draft orders, and which treatments they mean."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from elearn_service.records import findings
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Chart
from elearn_service.records.codes.matching import Match
from elearn_service.records.contraindications import check_arms, objections_of
from elearn_service.records.fhir.bundles import Entry, Listing, read_listing
from elearn_service.records.fhir.datatypes import local_reference
from elearn_service.records.findings import Finding, State
from elearn_service.records.gaps import GapError
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.prefetch import MEDICATIONS
from elearn_service.records.searching import names_of


@dataclass(slots=True)
class Draft:
    """`matches` has each arm that lists drugs."""

    order: Finding
    is_selected: bool
    matches: dict[str, Match]
    arms: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.arms = [arm for arm, match in self.matches.items() if match >= Match.NAMED]


@dataclass
class Drafts:
    """`uncompared` are selected orders that could be one of the treatments, for all we know."""

    orders: list[Draft] = field(default_factory=list)
    uncompared: list[Finding] = field(default_factory=list)

    @property
    def arms(self) -> set[str]:
        return {arm for each in self.orders for arm in each.arms}

    def selected(self, *matches: Match) -> dict[str, list[Finding]]:
        """The selected orders of each arm, of those that match it in these ways."""
        found: dict[str, list[Finding]] = {}
        for draft in self.orders:
            for arm in draft.arms if draft.is_selected else ():
                if draft.matches[arm] in matches:
                    found.setdefault(arm, []).append(draft.order)
        return found

    def remarks(self) -> Iterator[str]:
        for arm, orders in self.selected(Match.NAMED).items():
            yield (
                f"The order for {names_of(orders)} has no code that the binding lists, and was "
                f"taken for {arm} by its name."
            )
        if self.uncompared:
            yield (
                f"The order for {names_of(self.uncompared)} has no code that the binding can "
                "compare, and was not checked."
            )


def read_drafts(binding: Binding, chart: Chart, call: HookCall) -> Drafts:
    sent = chart.identity.own_part(read_listing(call.context.draft_orders))
    current = chart.listings.get(MEDICATIONS, Listing())
    orders = Listing([*current.of_kind("Medication"), *sent.entries]).read(findings.drafts)
    if sent.failure and not orders:
        raise GapError("malformed", f"the draft orders could not be read: {sent.failure}")
    selections = {local_reference(each) for each in call.context.selections or () if each}
    arms = {name: arm.drugs.comparer() for name, arm in binding.treatments.items() if arm.drugs}
    drafts = [
        Draft(
            each,
            is_selected=call.hook == "order-sign"
            or not selections.isdisjoint({each.entry.address, local_reference(each.entry.url)}),
            matches={name: compare(each.terms) for name, compare in arms.items()},
        )
        for each in orders
        if each.state is not State.UNTRUE
    ]
    unmatched = [each for each in drafts if each.is_selected and not each.arms]
    uncompared = _uncompared(unmatched, binding, chart)
    if sent.failure:
        uncompared.append(Finding(Entry("MedicationRequest", {}), (), State.UNSURE, gap=sent.gap))
    return Drafts(drafts, uncompared)


def _uncompared(unmatched: list[Draft], binding: Binding, chart: Chart) -> list[Finding]:
    """An arm that lists no products cannot tell one by a bare code, which matters if barred."""
    unlisted = {name for name, arm in binding.treatments.items() if not arm.medications}
    is_at_stake = bool(unmatched and unlisted) and any(
        objection.rules_out and arm in unlisted
        for arm, objection in objections_of(check_arms(binding, chart)).items()
    )
    return [
        each.order
        for each in unmatched
        if each.order.gap
        or Match.INCOMPARABLE in each.matches.values()
        or (is_at_stake and not any(term.words for term in each.order.terms))
    ]
