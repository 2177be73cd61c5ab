"""A stored binding always fits its model: it is checked when either of them changes."""

from typing import Any

from sqlalchemy.orm import Session

import elearn
from elearn_service.records.binding import Binding
from elearn_service.records.checks import misfits
from elearn_service.records.outcomes import misnamed_outcome, outcome_difference
from elearn_service.runtime.errors import ApiError, FieldError, unprocessable
from elearn_service.store.bindings import claim_binding, put_binding, states_with
from elearn_service.store.cards import require_approved
from elearn_service.store.history import Change, Precondition
from elearn_service.store.models import find_model, read_document
from elearn_service.store.rows import BindingRow, ModelRow
from elearn_service.work.documents import open_stored

HOW_TO_RESTATE = (
    "Reword the binding's `outcome`, or, if its words still hold, set its `model_outcome` to the "
    "new model's outcome column."
)


class Pairing:
    """Checks and stores bindings in one transaction, which opens each model only once."""

    def __init__(self, session: Session, change: Change, *, needs_approval: bool = False) -> None:
        self.session = session
        self.change = change
        self._needs_approval = needs_approval
        self._opened: dict[str, elearn.FittedModel] = {}

    def target(self, name: str, field: str) -> ModelRow:
        """The model that a request's field names, if it may be served."""
        model = find_model(self.session, self.change.caller, name, field=field)
        if self._needs_approval:
            require_approved(model)
        return model

    def save(
        self, binding_id: str, binding: Binding, expected: Precondition | None = None
    ) -> BindingRow:
        row = claim_binding(self.session, self.change.caller, binding_id, expected)
        return self.replace(binding_id, binding, self.present(row) if row else None)

    def present(self, row: BindingRow) -> tuple[dict[str, Any], str]:
        """A binding's definition, and the id of the model that serves it."""
        return row.definition, find_model(self.session, self.change.caller, row.model).id

    def replace(
        self, binding_id: str, binding: Binding, present: tuple[dict[str, Any], str] | None
    ) -> BindingRow:
        model = self.target(binding.model, "model")
        if errors := self.misfits(binding, model.id):
            raise unprocessable(errors)
        if present is not None and not self._is_restated(binding_id, binding, present[0], model.id):
            self.require_same_outcome(binding_id, present[1], model.id, HOW_TO_RESTATE)
        definition = binding.model_dump(mode="json")
        return put_binding(self.session, self.change, binding_id, definition, model)

    def misfits(self, binding: Binding, model_id: str) -> list[FieldError]:
        model = self._open(model_id)
        return misfits(binding, model.document) + misnamed_outcome(binding.model_outcome, model)

    def outcome_difference(self, before_id: str, after_id: str) -> str | None:
        return outcome_difference(self._open(before_id), self._open(after_id))

    def require_same_outcome(
        self, binding_id: str, before_id: str, after_id: str, advice: str
    ) -> None:
        if difference := self.outcome_difference(before_id, after_id):
            message = f"The binding {binding_id!r} describes another outcome. {difference}"
            error = FieldError(code="other_outcome", message=message, field="outcome")
            raise ApiError(409, "binding_does_not_fit", f"{message} {advice}", [error])

    def _is_restated(
        self, binding_id: str, binding: Binding, present: dict[str, Any], model_id: str
    ) -> bool:
        """Whether its words were chosen for this model, and not just carried over."""
        earlier = states_with(self.session, binding_id, model_id)
        return (
            binding.outcome is None
            or binding.outcome != present.get("outcome")
            or binding.model_outcome not in (None, present.get("model_outcome"))
            or any(binding.outcome == each.get("outcome") for each in earlier)
        )

    def _open(self, model_id: str) -> "elearn.FittedModel":
        if model_id not in self._opened:
            document = read_document(self.session, model_id)
            self._opened[model_id] = open_stored(document)
        return self._opened[model_id]
