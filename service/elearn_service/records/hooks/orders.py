"""The clinician's draft orders, and the ones that a card offers."""

from dataclasses import dataclass, field
from uuid import uuid4

from elearn_service.records import findings
from elearn_service.records.binding import Arm, Binding
from elearn_service.records.chart import MEDICATIONS, Chart
from elearn_service.records.fhir.bundles import Listing, parse, read_listing
from elearn_service.records.fhir.datatypes import local_reference
from elearn_service.records.fhir.identity import patient_id
from elearn_service.records.fhir.resources import MedicationUse
from elearn_service.records.gaps import GapError, quoted, some_of
from elearn_service.records.hooks.calls import HookContext
from elearn_service.records.hooks.replies import CardAction, Suggestion


@dataclass
class Drafts:
    """`selected` gives each selected order's reference by arm. `arms` has the unselected too."""

    selected: dict[str, list[str]] = field(default_factory=dict)
    arms: set[str] = field(default_factory=set)
    unidentified: list[str] = field(default_factory=list)

    @property
    def remarks(self) -> list[str]:
        names = some_of(self.unidentified)
        return (
            [f"The selected order for {names} has no code, and was not checked."] if names else []
        )


def read_drafts(binding: Binding, chart: Chart, context: HookContext) -> Drafts:
    orders = chart.identity.own_part(read_listing(context.draft_orders))
    if orders.failure:
        raise GapError("malformed", f"the draft orders could not be read: {orders.failure}")
    current = chart.listings.get(MEDICATIONS, Listing())
    drugs = Listing([*current.of_kind("Medication"), *orders.entries])
    selections = {local_reference(each) for each in context.selections or () if each}
    drafts = Drafts()
    for entry in orders.of_kind("MedicationRequest"):
        order = parse(MedicationUse, entry.resource)
        if order.do_not_perform or order.status in ("cancelled", "entered-in-error"):
            continue
        drug = findings.drug_of(order, drugs, findings.State.ACTIVE)
        is_selected = not selections.isdisjoint({entry.address, local_reference(entry.url)})
        if is_selected and not drug.codes:
            drafts.unidentified.append(quoted(drug.name))
        for name, arm in binding.treatments.items():
            if drug.codes and not drug.codes.isdisjoint(arm.drugs):
                drafts.arms.add(name)
                if is_selected:
                    drafts.selected.setdefault(name, []).append(
                        entry.address if order.id else entry.url
                    )
    return drafts


def is_taking(arm: Arm, chart: Chart) -> bool:
    """As far as the record shows. It only keeps a card from offering the drug twice."""
    listing = chart.listings.get(MEDICATIONS, Listing())
    try:
        return bool(findings.search(listing, findings.medications, arm.drugs).found)
    except GapError:
        return False


def draft_action(arm: Arm, context: HookContext) -> list[CardAction]:
    """A proposal without a dose, which the clinician has to complete and sign."""
    if arm.order is None:
        return []
    system, _, code = arm.order.code.partition("|")
    coding = {"system": system, "code": code, "display": arm.order.display}
    request = {
        "resourceType": "MedicationRequest",
        "status": "draft",
        "intent": "proposal",
        "medicationCodeableConcept": {"coding": [coding], "text": arm.order.display},
        "subject": {"reference": f"Patient/{patient_id(context.patient_id)}"},
    }
    description = f"Draft an order for {arm.order.display}"
    return [{"type": "create", "description": description, "resource": request}]


def removal_actions(arm: str, references: list[str]) -> list[CardAction]:
    description = f"Remove the draft order for {arm}"
    return [
        {"type": "delete", "description": description, "resourceId": each} for each in references
    ]


def suggestion(label: str, actions: list[CardAction]) -> Suggestion:
    offered: Suggestion = {"label": label, "uuid": str(uuid4())}
    return offered | {"actions": actions} if actions else offered
