"""Feedback on cards. A card's uuid tells its model, so no record of the card is needed."""

import hashlib
import secrets
from collections.abc import Iterable, Iterator
from uuid import UUID

from elearn_service.records.hooks.calls import Feedback
from elearn_service.records.hooks.replies import CardCoding
from elearn_service.store.feedback import Verdict

_SYSTEM = "urn:elearn:override-reason"
_REASONS = {
    "contraindicated": "Contraindicated or not tolerated",
    "patient-preference": "The patient prefers another treatment",
    "wrong-data": "The values shown are wrong or out of date",
    "clinical-judgment": "Another clinical reason",
}
OVERRIDE_REASONS: list[CardCoding] = [
    {"system": _SYSTEM, "code": code, "display": display} for code, display in _REASONS.items()
]


def new_card_id(binding_id: str, model_id: str) -> str:
    """Ten bytes are random. The other six are the model's mark, masked by those ten."""
    head = UUID(bytes=secrets.token_bytes(16), version=4).bytes[:10]
    tail = _digest(model_id.encode()) ^ _digest(head + binding_id.encode())
    return str(UUID(bytes=head + tail.to_bytes(6)))


def verdicts(
    binding_id: str, feedback: Iterable[Feedback], model_ids: Iterable[str]
) -> Iterator[Verdict]:
    """Each names the model that gave its card, if this service did and the model still exists."""
    models = {_digest(each.encode()): each for each in model_ids}
    for each in feedback:
        try:
            card = UUID(each.card)
        except ValueError:
            continue
        mark = int.from_bytes(card.bytes[10:]) ^ _digest(card.bytes[:10] + binding_id.encode())
        yield Verdict(
            str(card), models.get(mark), each.outcome_timestamp, each.outcome, _reason(each)
        )


def _reason(feedback: Feedback) -> str | None:
    """Only our own codes are kept: another system's could be anything."""
    if feedback.outcome == "accepted":
        return None
    ours = (each.code for each in feedback.reasons if each.system in (_SYSTEM, None))
    return next((code for code in ours if code in _REASONS), "other")


def _digest(content: bytes) -> int:
    return int.from_bytes(hashlib.sha256(content).digest()[:6])
