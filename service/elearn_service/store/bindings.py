"""Bindings in the database. They take turns with aliases, since each is checked by the other."""

from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError, not_found
from elearn_service.store.audit import record
from elearn_service.store.callers import COMMAND_LINE, Caller
from elearn_service.store.database import take_turns
from elearn_service.store.history import Change, Precondition, add_state, require_version
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import BindingHistoryRow, BindingRow, ModelRow, utc_now


def find_binding(session: Session, caller: Caller, binding_id: str) -> BindingRow:
    row = session.scalar(within_reach(caller, BindingRow).filter_by(id=binding_id))
    if row is None:
        raise not_found("binding", binding_id)
    return row


def claim_binding(
    session: Session, caller: Caller, binding_id: str, expected: Precondition | None = None
) -> BindingRow | None:
    """Its present state, which no other transaction can change until this one ends."""
    take_turns(session, "aliases")
    row = session.scalar(within_reach(caller, BindingRow).filter_by(id=binding_id))
    if row is None and session.get(BindingRow, binding_id) is not None:
        raise ApiError(403, "out_of_reach", "This key may not use that id for a binding.")
    require_version(expected, f"the binding {binding_id!r}", row.version if row else None)
    return row


def put_binding(
    session: Session,
    change: Change,
    binding_id: str,
    definition: dict[str, Any],
    model: ModelRow,
    action: Literal["set", "followed", "restored"] = "set",
) -> BindingRow:
    """A version is one definition with one model, so following an alias makes a new one too."""
    row = session.get(BindingRow, binding_id) or BindingRow(id=binding_id)
    if action != "followed":
        details = {"model": definition["model"], "previous_model": row.model}
        record(session, change.caller, f"binding.{action}", binding_id, **details)
        row.model, row.definition, row.updated_at = definition["model"], definition, utc_now()
    row.version = add_state(
        session, BindingHistoryRow, change, binding_id, action, model, definition=definition
    )
    session.add(row)
    return row


def drop_binding(
    session: Session, change: Change, row: BindingRow, action: Literal["deleted", "set_aside"]
) -> None:
    session.delete(row)
    add_state(session, BindingHistoryRow, change, row.id, action)
    record(session, change.caller, f"binding.{action}", row.id, previous_model=row.model)


def remove_binding(
    session: Session, change: Change, binding_id: str, expected: Precondition | None = None
) -> None:
    take_turns(session, "aliases")
    row = find_binding(session, change.caller, binding_id)
    require_version(expected, f"the binding {binding_id!r}", row.version)
    drop_binding(session, change, row, "deleted")


def bindings_of(session: Session, model: str) -> Sequence[BindingRow]:
    """Those that name this id or alias."""
    return session.scalars(select(BindingRow).filter_by(model=model).order_by(BindingRow.id)).all()


def release_model(session: Session, change: Change, model: str) -> None:
    """Before an id or alias is deleted. The demo's binding gives way; a user's is in the way."""
    rows = bindings_of(session, model)
    if names := ", ".join(repr(row.id) for row in rows if is_a_users(session, row)):
        detail = f"Health records call {model!r} as {names}. Change or delete each binding first."
        raise ApiError(409, "model_in_use", detail)
    for row in rows:
        drop_binding(session, change, row, "set_aside")


def states_with(session: Session, binding_id: str, model_id: str) -> list[dict[str, Any]]:
    """The definitions that this binding has had with this model, the latest first."""
    states = select(BindingHistoryRow.definition).filter_by(name=binding_id, model_id=model_id)
    found = session.scalars(states.order_by(BindingHistoryRow.version.desc()))
    return [each for each in found if each]


def ids_set_aside(session: Session) -> list[str]:
    """Bindings that gave way to their alias, and have not been saved since."""
    ever = select(BindingHistoryRow.name).filter_by(action="set_aside").distinct()
    latest = select(BindingHistoryRow.action).order_by(BindingHistoryRow.version.desc()).limit(1)
    names = session.scalars(ever).all()
    return [name for name in names if session.scalar(latest.filter_by(name=name)) == "set_aside"]


def ever_saved_by(session: Session, binding_id: str) -> set[str]:
    saves = select(BindingHistoryRow.caller_id).filter_by(name=binding_id, action="set")
    return set(session.scalars(saves))


def is_a_users(session: Session, row: BindingRow) -> bool:
    """False for the demo's binding, until somebody edits it."""
    return ever_saved_by(session, row.id) != {COMMAND_LINE.id}
