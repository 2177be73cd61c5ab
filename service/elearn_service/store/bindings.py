"""Bindings in the database. They take turns with aliases, since each is checked by the other."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError, not_found
from elearn_service.store.audit import record
from elearn_service.store.callers import COMMAND_LINE, Caller
from elearn_service.store.database import take_turns
from elearn_service.store.rows import AuditRow, BindingRow, utc_now


def put_binding(
    session: Session, caller: Caller, binding_id: str, model: str, definition: dict[str, Any]
) -> BindingRow:
    take_turns(session, "aliases")
    row = session.get(BindingRow, binding_id) or BindingRow(id=binding_id)
    record(session, caller, "binding.set", binding_id, model=model, previous_model=row.model)
    row.model, row.definition, row.updated_at = model, definition, utc_now()
    session.add(row)
    return row


def find_binding(session: Session, binding_id: str) -> BindingRow:
    row = session.get(BindingRow, binding_id)
    if row is None:
        raise not_found("binding", binding_id)
    return row


def remove_binding(session: Session, caller: Caller, binding_id: str) -> None:
    take_turns(session, "aliases")
    row = find_binding(session, binding_id)
    session.delete(row)
    record(session, caller, "binding.deleted", binding_id, previous_model=row.model)


def bindings_of(session: Session, model: str) -> Sequence[BindingRow]:
    """Those that name this id or alias."""
    return session.scalars(select(BindingRow).filter_by(model=model).order_by(BindingRow.id)).all()


def release_model(session: Session, caller: Caller, model: str) -> None:
    """Before an id or alias is deleted. The demo's binding goes with it; a user's is in the way."""
    rows = bindings_of(session, model)
    if names := ", ".join(repr(row.id) for row in rows if is_a_users(session, row)):
        detail = f"Health records call {model!r} as {names}. Change or delete each binding first."
        raise ApiError(409, "model_in_use", detail)
    for row in rows:
        remove_binding(session, caller, row.id)


def ever_saved_by(session: Session, binding_id: str) -> set[str]:
    saves = select(AuditRow.caller_id).filter_by(action="binding.set", target=binding_id)
    return set(session.scalars(saves))


def is_a_users(session: Session, row: BindingRow) -> bool:
    """False for the demo's binding, until somebody edits it."""
    return ever_saved_by(session, row.id) != {COMMAND_LINE.id}
