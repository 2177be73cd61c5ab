"""What a card offers to do, in the form that the binding's client takes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from uuid import uuid4

from elearn_service.records.binding import Order
from elearn_service.records.fhir.identity import patient_id
from elearn_service.records.findings import Finding
from elearn_service.records.hooks.clients import Client
from elearn_service.records.hooks.replies import CardAction, Suggestion


class Offer(NamedTuple):
    """`removals` are draft orders, by arm."""

    label: str
    order: Order | None = None
    removals: Mapping[str, Sequence[Finding]] = {}


def suggestions(offers: Sequence[Offer], client: Client, patient: str) -> list[Suggestion]:
    bundled = [(each.label, list(_actions(each, client, patient))) for each in offers]
    if not client.has_one_action_a_suggestion:
        return [_suggestion(label, actions) for label, actions in bundled]
    distinct = {each.get("resourceId"): each for _, actions in bundled for each in actions}
    return [_suggestion(each["description"], [each]) for each in distinct.values()]


def _actions(offer: Offer, client: Client, patient: str) -> Iterator[CardAction]:
    if offer.order:
        yield _draft(offer.order, client, patient)
    arms = {each.entry.reference: arm for arm, orders in offer.removals.items() for each in orders}
    for reference, arm in arms.items():
        if reference:
            description = f"Remove the draft order for {arm}"
            yield {"type": "delete", "description": description, "resourceId": reference}


def _draft(order: Order, client: Client, patient: str) -> CardAction:
    """A proposal without a dose, which the clinician has to complete and sign."""
    system, _, code = order.code.partition("|")
    coding = {"system": client.system(system), "code": code, "display": order.display}
    request = {
        "resourceType": "MedicationRequest",
        "status": "draft",
        "intent": "proposal",
        "medicationCodeableConcept": {"coding": [coding], "text": order.display},
        "subject": {"reference": f"Patient/{patient_id(patient)}"},
    }
    description = f"Draft an order for {order.display}"
    return {"type": "create", "description": description, "resource": request}


def _suggestion(label: str, actions: list[CardAction]) -> Suggestion:
    offered: Suggestion = {"label": label, "uuid": str(uuid4())}
    return offered | {"actions": actions} if actions else offered
