"""Moving an alias and its bindings together, so that no state of the database mixes them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

from pydantic import BaseModel

from elearn_service.records.binding import Binding
from elearn_service.records.saving import HOW_TO_RESTATE, Pairing
from elearn_service.runtime.errors import ApiError, invalid_field, not_found, unprocessable
from elearn_service.store import bindings as store
from elearn_service.store.aliases import claim_alias, point_alias
from elearn_service.store.history import Precondition
from elearn_service.store.rows import AliasRow, BindingRow, ModelRow

_HOW_TO_SEND = "Send it in this request's `bindings`, changed to fit, and both move together."


class BindingNotice(BaseModel):
    """Something that happened to a binding which the request did not give."""

    code: Literal["binding_set_aside", "binding_restored"]
    binding_id: str
    message: str


def move_alias(
    pairing: Pairing,
    name: str,
    model_id: str,
    *,
    bindings: Mapping[str, Binding | None],
    restore: bool = False,
    expected: Precondition | None = None,
) -> tuple[AliasRow, list[BindingNotice]]:
    """None in `bindings` deletes one. With `restore`, a misfit goes back to an earlier state."""
    session, change = pairing.session, pairing.change
    alias = claim_alias(session, change.caller, name, expected)
    before_id = alias.model_id if alias else model_id
    model = pairing.target(model_id, "model_id")
    if model.id != model_id:
        raise invalid_field("model_id", "model_not_found", "Give a model's id, and not an alias.")
    claimed = {each: store.claim_binding(session, change.caller, each) for each in bindings}
    present = {each: pairing.present(row) for each, row in claimed.items() if row}
    followers = [row for row in store.bindings_of(session, name) if row.id not in bindings]

    alias = point_alias(session, change, name, model)
    for binding_id, binding in bindings.items():
        with blaming(binding_id):
            if binding is not None:
                pairing.replace(binding_id, binding, present.get(binding_id))
            elif row := claimed[binding_id]:
                store.drop_binding(session, change, row, "deleted")
            else:
                raise invalid_field(
                    "", "binding_not_found", not_found("binding", binding_id).detail
                )
    notices = list(_bring_back(pairing, name, model))
    if before_id != model.id:
        outcomes = (_follow(pairing, row, before_id, model, restore) for row in followers)
        notices += filter(None, outcomes)
    return alias, notices


@contextmanager
def blaming(binding_id: str) -> Iterator[None]:
    """Point a binding's errors at its place in the alias's request."""
    try:
        yield
    except ApiError as refusal:
        for error in refusal.errors:
            error.field = ".".join(filter(None, ["bindings", binding_id, error.field]))
        if refusal.status == 422:
            refusal.detail = f"In the binding {binding_id!r}: {refusal.detail}"
        raise


def _follow(
    pairing: Pairing, row: BindingRow, before_id: str, model: ModelRow, restore: bool
) -> BindingNotice | None:
    session, change = pairing.session, pairing.change
    errors = pairing.misfits(Binding.model_validate(row.definition), model.id)
    if not errors and not pairing.outcome_difference(before_id, model.id):
        store.put_binding(session, change, row.id, row.definition, model, "followed")
        return None
    if restore and (notice := _restore(pairing, row.id, row.model, model)):
        return notice
    if not errors:
        pairing.require_same_outcome(
            row.id, before_id, model.id, f"{_HOW_TO_SEND} {HOW_TO_RESTATE}"
        )
    refusal = unprocessable(errors)
    misfit = f"The binding {row.id!r} does not fit this model."
    if store.is_a_users(session, row):
        detail = f"{misfit} {refusal.detail} {_HOW_TO_SEND}"
        raise ApiError(409, "binding_does_not_fit", detail, refusal.errors)
    store.drop_binding(session, change, row, "set_aside")
    message = f"{misfit} It is the demo's, so it is set aside until the alias is moved back."
    return BindingNotice(code="binding_set_aside", binding_id=row.id, message=message)


def _bring_back(pairing: Pairing, alias: str, model: ModelRow) -> Iterator[BindingNotice]:
    for binding_id in store.ids_set_aside(pairing.session):
        if notice := _restore(pairing, binding_id, alias, model):
            yield notice


def _restore(
    pairing: Pairing, binding_id: str, alias: str, model: ModelRow
) -> BindingNotice | None:
    states = store.states_with(pairing.session, binding_id, model.id)
    definition = next((each for each in states if each["model"] == alias), None)
    if definition is None or pairing.misfits(Binding.model_validate(definition), model.id):
        return None
    store.put_binding(pairing.session, pairing.change, binding_id, definition, model, "restored")
    message = f"The binding {binding_id!r} is back as it last was with this model."
    return BindingNotice(code="binding_restored", binding_id=binding_id, message=message)
