"""How health records differ in the cards that they take."""

from typing import Literal, NamedTuple

from elearn_service.records.fhir.systems import OIDS, RXNORM


class Client(NamedTuple):
    selection_behavior: Literal["at-most-one", "any"] = "at-most-one"
    has_one_action_a_suggestion: bool = False
    needs_a_topic: bool = False  # or it forgets that a card was overridden
    systems_by_oid: frozenset[str] = frozenset()

    def system(self, canonical: str) -> str:
        return f"urn:oid:{OIDS[canonical]}" if canonical in self.systems_by_oid else canonical


CLIENTS = {
    "standard": Client(),
    "epic": Client(
        selection_behavior="any",
        has_one_action_a_suggestion=True,
        needs_a_topic=True,
        systems_by_oid=frozenset({RXNORM}),
    ),
}
