"""Aliases in the database."""

import re

from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError, invalid_field, not_found
from elearn_service.store.audit import record
from elearn_service.store.bindings import release_model
from elearn_service.store.callers import Caller
from elearn_service.store.database import take_turns
from elearn_service.store.history import Change, Precondition, add_state, require_version
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import AliasHistoryRow, AliasRow, ModelRow, utc_now

_MODEL_ID = re.compile(r"model_[0-9a-f]{24}")


def find_alias(session: Session, caller: Caller, name: str) -> AliasRow:
    row = session.scalar(within_reach(caller, AliasRow).filter_by(name=name))
    if row is None:
        raise not_found("alias", name)
    return row


def claim_alias(
    session: Session, caller: Caller, name: str, expected: Precondition | None
) -> AliasRow | None:
    """Its present state, which no other transaction can change until this one ends."""
    if _MODEL_ID.fullmatch(name):
        raise invalid_field("name", "reserved_name", "An alias may not look like a model's id.")
    if caller.models is not None and name not in caller.models:
        raise ApiError(403, "out_of_reach", "This key may change only the aliases that it names.")
    take_turns(session, "aliases")
    row = session.get(AliasRow, name)
    require_version(expected, f"the alias {name!r}", row.version if row else None)
    return row


def point_alias(session: Session, change: Change, name: str, model: ModelRow) -> AliasRow:
    """Claim it first. Its bindings are the caller's to check."""
    row = session.get(AliasRow, name) or AliasRow(name=name)
    details = {"model_id": model.id, "previous_model_id": row.model_id}
    because = {"reason": change.reason} if change.reason else {}
    record(session, change.caller, "alias.set", name, **details, **because)
    row.version = add_state(session, AliasHistoryRow, change, name, "set", model)
    row.model_id, row.updated_at = model.id, utc_now()
    session.add(row)
    return row


def remove_alias(
    session: Session, change: Change, name: str, expected: Precondition | None = None
) -> None:
    take_turns(session, "aliases")
    row = find_alias(session, change.caller, name)
    claim_alias(session, change.caller, name, expected)
    release_model(session, change, name)
    session.delete(row)
    add_state(session, AliasHistoryRow, change, name, "deleted")
    record(session, change.caller, "alias.deleted", name, previous_model_id=row.model_id)
