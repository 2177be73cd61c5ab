"""The clinician's draft orders, and which treatments they mean."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from elearn_service.records import findings
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Chart
from elearn_service.records.codes.matching import Match
from elearn_service.records.contraindications import Check, check_arms, objections_of
from elearn_service.records.fhir.bundles import Entry, Listing, read_listing
from elearn_service.records.fhir.datatypes import local_reference
from elearn_service.records.findings import Finding, State
from elearn_service.records.gaps import GapError
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.prefetch import MEDICATIONS
from elearn_service.records.searching import Search, names_of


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

    def checks(self, binding: Binding) -> Iterator[Check]:
        """A drug that is about to be ordered rules an arm out like one that is taken.

        An order for another arm is a rival, which a card may replace, unless both are drafted.
        """
        drafted = self.arms
        for name, arm in binding.treatments.items():
            if not (wanted := binding.with_drug_names(arm.ruled_out_by.wanted["medications"])):
                continue
            result, compare = Search(), wanted.comparer()
            for each in self.orders:
                if not each.arms or (name in drafted and name not in each.arms):
                    if (match := compare(each.order.terms)) is Match.LISTED:
                        result.found.append(each.order)
                    elif match is Match.NAMED:
                        result.named.append(each.order)
            yield Check(name, "draft_orders", result, is_listed=True)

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
            is_selected=call.hook == "order-sign" or not selections.isdisjoint(_names(each.entry)),
            matches={name: compare(each.terms) for name, compare in arms.items()},
        )
        for each in orders
        if each.state is not State.UNTRUE
    ]
    unmatched = [each for each in drafts if each.is_selected and not each.arms]
    uncompared = _uncompared(unmatched, binding, chart)
    if sent.gap or _has_an_unread_drug(sent, selections if call.hook == "order-select" else None):
        uncompared.append(Finding(Entry("MedicationRequest", {}), (), State.UNSURE, gap=sent.gap))
    return Drafts(drafts, uncompared)


def _names(entry: Entry) -> set[str]:
    """The ways in which a selection may name a draft."""
    return {entry.address, local_reference(entry.url), str(entry.resource.get("id", ""))}


def _has_an_unread_drug(sent: Listing, selections: set[str] | None) -> bool:
    """One in an earlier FHIR's form, or one that is selected and is not among the drafts."""
    if selections is None:
        return any(sent.of_kind("MedicationOrder"))
    read = (each for each in sent.entries if each.kind != "MedicationOrder")
    lost = selections.difference(*map(_names, read))
    return any(each.startswith("Medication") or "/" not in each for each in lost)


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
