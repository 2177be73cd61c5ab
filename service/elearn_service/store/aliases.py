"""Aliases in the database."""

import re

from sqlalchemy.orm import Session

from elearn_service.runtime.errors import invalid_field, not_found
from elearn_service.store.audit import record
from elearn_service.store.bindings import release_model
from elearn_service.store.callers import Caller
from elearn_service.store.database import take_turns
from elearn_service.store.rows import AliasRow, ModelRow, utc_now

_MODEL_ID = re.compile(r"model_[0-9a-f]{24}")


def point_alias(session: Session, caller: Caller, name: str, model_id: str) -> AliasRow:
    if _MODEL_ID.fullmatch(name):
        raise invalid_field("name", "reserved_name", "An alias may not look like a model's id.")
    take_turns(session, "aliases")
    if session.get(ModelRow, model_id) is None:
        missing = not_found("model", model_id)
        raise invalid_field("model_id", missing.code, missing.detail)
    row = session.get(AliasRow, name) or AliasRow(name=name)
    record(session, caller, "alias.set", name, model_id=model_id, previous_model_id=row.model_id)
    row.model_id, row.updated_at = model_id, utc_now()
    session.add(row)
    return row


def remove_alias(session: Session, caller: Caller, name: str) -> None:
    take_turns(session, "aliases")
    row = session.get(AliasRow, name)
    if row is None:
        raise not_found("alias", name)
    release_model(session, caller, name)
    session.delete(row)
    record(session, caller, "alias.deleted", name, previous_model_id=row.model_id)
