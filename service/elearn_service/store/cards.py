"""What people wrote about a model, and who approved it."""

import secrets
from typing import Any

from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError
from elearn_service.store.audit import record
from elearn_service.store.bindings import bindings_of
from elearn_service.store.callers import Caller
from elearn_service.store.rows import ModelRow, utc_now


def card_path(model: ModelRow) -> str:
    """Clinicians hold no key, so knowing this address is the permission to read the card."""
    return f"/model-cards/{model.id}/{model.card_token}"


def find_by_token(session: Session, model_id: str, token: str) -> ModelRow:
    model = session.get(ModelRow, model_id)
    if model is None or not secrets.compare_digest(token.encode(), model.card_token.encode()):
        raise ApiError(404, "card_not_found", "There is no model card at this address.")
    return model


def write_card(
    session: Session, caller: Caller, model: ModelRow, card: dict[str, Any], *, needs_approval: bool
) -> None:
    """An approval covers the words that its signer read, so it does not outlast them."""
    changed = [name for name, value in card.items() if value != (model.card or {}).get(name)]
    if not changed:
        return
    model.card = card
    record(session, caller, "card.set", model.id, changed=", ".join(changed))
    if model.approved_at is None:
        return
    if not (needs_approval and _is_served(session, model)):
        withdraw_approval(session, caller, model, needs_approval=False)
    elif caller.may("admin"):
        approve(session, caller, model)
    else:
        detail = "The model is approved and in use, so only an `admin` key may change its card."
        raise ApiError(409, "model_in_use", detail)


def approve(session: Session, caller: Caller, model: ModelRow, reason: str | None = None) -> None:
    model.approved_by, model.approved_at = caller.name, utc_now()
    record(session, caller, "model.approved", model.id, reason=reason)


def withdraw_approval(
    session: Session, caller: Caller, model: ModelRow, *, needs_approval: bool
) -> None:
    if model.approved_at is None:
        return
    if needs_approval and _is_served(session, model):
        detail = "Only approved models may be served. Move its aliases and bindings first."
        raise ApiError(409, "model_in_use", detail)
    record(session, caller, "model.approval_withdrawn", model.id, approved_by=model.approved_by)
    model.approved_by = model.approved_at = None


def require_approved(model: ModelRow) -> None:
    if model.approved_at is None:
        detail = (
            f"The model {model.id} is not approved, and ELEARN_REQUIRE_APPROVAL is set. "
            f"An `admin` key approves it with POST /v1/models/{model.id}/approval."
        )
        raise ApiError(409, "model_not_approved", detail)


def _is_served(session: Session, model: ModelRow) -> bool:
    return bool(model.aliases or bindings_of(session, model.id))
