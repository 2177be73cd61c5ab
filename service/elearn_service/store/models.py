"""Models in the database."""

from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError, invalid_field
from elearn_service.runtime.identifiers import new_id
from elearn_service.store.audit import record
from elearn_service.store.bindings import release_model
from elearn_service.store.callers import Caller
from elearn_service.store.database import take_turns
from elearn_service.store.history import Change
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import AliasRow, ModelRow


def add_model(
    session: Session,
    document: str,
    summary: dict[str, Any],
    *,
    job_id: str | None = None,
    created_by: str | None = None,
) -> ModelRow:
    """`created_by` is a caller's id: a limited key reaches what it made."""
    row = ModelRow(id=new_id("model"), job_id=job_id, created_by=created_by, summary=summary)
    row.document = document.encode()
    session.add(row)
    session.flush()
    return row


def find_model(
    session: Session, caller: Caller, name: str, *, field: str | None = None
) -> ModelRow:
    """By id or by alias. An unknown name is a 404, or a 422 if a body's `field` gave it."""
    aliased = select(AliasRow.model_id).filter_by(name=name).scalar_subquery()
    query = within_reach(caller, ModelRow).where(ModelRow.id == func.coalesce(aliased, name))
    if (row := session.scalar(query)) is None:
        missing = no_such_model(name)
        raise invalid_field(field, missing.code, missing.detail) if field else missing
    return row


def claim_model(session: Session, caller: Caller, name: str) -> ModelRow:
    """Until this transaction ends, no other can promote, approve or delete a model."""
    take_turns(session, "aliases")
    return find_model(session, caller, name)


def read_document(session: Session, model_id: str) -> bytes:
    document = session.scalar(select(ModelRow.document).filter_by(id=model_id))
    if document is None:
        raise no_such_model(model_id)
    return document


def remove_model(session: Session, caller: Caller, name: str) -> None:
    row = claim_model(session, caller, name)
    if row.aliases:
        names = ", ".join(repr(alias.name) for alias in row.aliases)
        detail = f"The model is in use as {names}. Move or delete each alias first."
        raise ApiError(409, "model_in_use", detail)
    release_model(session, Change(caller), row.id)
    session.delete(row)
    record(session, caller, "model.deleted", row.id)


def no_such_model(name: str) -> ApiError:
    return ApiError(404, "model_not_found", f"There is no model or alias {name!r}.")
