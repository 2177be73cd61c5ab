"""A stored binding always fits its model: it is checked when either of them changes."""

from sqlalchemy.orm import Session

import elearn
from elearn.model.document import ModelDocument
from elearn_service.records.binding import Binding
from elearn_service.records.checks import misfits
from elearn_service.runtime.errors import ApiError, invalid_field, unprocessable
from elearn_service.store.bindings import bindings_of, is_a_users, put_binding, remove_binding
from elearn_service.store.callers import Caller
from elearn_service.store.database import take_turns
from elearn_service.store.models import find_model, read_document
from elearn_service.store.rows import BindingRow


def save_binding(session: Session, caller: Caller, binding_id: str, binding: Binding) -> BindingRow:
    take_turns(session, "aliases")
    try:
        model_id = find_model(session, binding.model).id
    except ApiError as missing:
        raise invalid_field("model", missing.code, missing.detail) from None
    if errors := misfits(binding, _document(session, model_id)):
        raise unprocessable(errors)
    return put_binding(session, caller, binding_id, binding.model, binding.model_dump(mode="json"))


def require_bindings_fit(session: Session, caller: Caller, alias: str, model_id: str) -> None:
    """Call in the transaction that moves the alias. The demo's binding gives way to it."""
    if not (rows := bindings_of(session, alias)):
        return
    document = _document(session, model_id)
    for row in rows:
        if not (errors := misfits(Binding.model_validate(row.definition), document)):
            continue
        if is_a_users(session, row):
            refusal = unprocessable(errors)
            detail = (
                f"The binding {row.id!r} does not fit this model. {refusal.detail} "
                "Bind it to the model's id, move the alias, then bind it to the alias again."
            )
            raise ApiError(409, "binding_does_not_fit", detail, refusal.errors)
        remove_binding(session, caller, row.id)


def _document(session: Session, model_id: str) -> ModelDocument:
    return elearn.FittedModel.from_json(read_document(session, model_id)).document
