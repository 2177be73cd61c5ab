"""Models in the database."""

from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.identifiers import new_id
from elearn_service.store.audit import record
from elearn_service.store.bindings import release_model
from elearn_service.store.callers import Caller
from elearn_service.store.database import take_turns
from elearn_service.store.rows import AliasRow, ModelRow


def add_model(
    session: Session, document: str, summary: dict[str, Any], *, job_id: str | None = None
) -> ModelRow:
    row = ModelRow(id=new_id("model"), job_id=job_id, summary=summary, document=document.encode())
    session.add(row)
    session.flush()
    return row


def find_model(session: Session, name: str) -> ModelRow:
    """By id or by alias."""
    aliased = select(AliasRow.model_id).filter_by(name=name).scalar_subquery()
    row = session.scalar(select(ModelRow).where(ModelRow.id == func.coalesce(aliased, name)))
    if row is None:
        raise no_such_model(name)
    return row


def read_document(session: Session, model_id: str) -> bytes:
    document = session.scalar(select(ModelRow.document).filter_by(id=model_id))
    if document is None:
        raise no_such_model(model_id)
    return document


def remove_model(session: Session, caller: Caller, name: str) -> None:
    take_turns(session, "aliases")
    row = find_model(session, name)
    if row.aliases:
        names = ", ".join(repr(alias.name) for alias in row.aliases)
        detail = f"The model is in use as {names}. Move or delete each alias first."
        raise ApiError(409, "model_in_use", detail)
    release_model(session, caller, row.id)
    session.delete(row)
    record(session, caller, "model.deleted", row.id)


def no_such_model(name: str) -> ApiError:
    return ApiError(404, "model_not_found", f"There is no model or alias {name!r}.")
