"""Whether two models predict the same outcome, so that one binding's words suit both."""

from typing import TYPE_CHECKING, Any

from elearn_service.runtime.errors import FieldError
from elearn_service.work.training.provenance import Provenance

if TYPE_CHECKING:
    from elearn import FittedModel

_COLUMNS = {"outcome", "baseline", "event", "exposure", "utilities"}
_FOLLOW_UP = {"status", "event", "competing", "landmark"}


def outcome_difference(before: "FittedModel", after: "FittedModel") -> str | None:
    """The first thing that differs, in words."""
    old, new = _meaning(before), _meaning(after)
    for name in old | new:
        if old.get(name) != new.get(name):
            was, now = (repr(each[name]) if name in each else "not stated" for each in (old, new))
            return f"The new model's `{name}` is {now}, where the present one's is {was}."
    return None


def misnamed_outcome(named: str | None, model: "FittedModel") -> list[FieldError]:
    """A model from the library may not know its outcome's column, so any name passes."""
    column = _meaning(model).get("outcome")
    if named is None or column in (None, named):
        return []
    message = f"The binding describes the outcome {named!r}, but the model's is {column!r}."
    return [FieldError(code="other_outcome", message=message, field="model_outcome")]


def _meaning(model: "FittedModel") -> dict[str, Any]:
    declared = model.document.declared
    facts: dict[str, Any] = {"outcome": declared.name}
    if (provenance := Provenance.of(model)) is None:
        facts |= declared.model_dump(include={"unit", "exposure", "utilities"})
    else:  # which models of every release have, so that they can be compared
        request = provenance.request
        facts |= request.model_dump(include=_COLUMNS)
        if reading := provenance.readings.get(request.outcome):
            facts["unit"] = reading.unit
        if request.survival:
            for name, value in request.survival.model_dump(include=_FOLLOW_UP).items():
                facts[f"survival.{name}"] = sorted(value) if isinstance(value, list) else value
    facts["direction"] = declared.direction
    facts |= {"survival.horizon": declared.horizon, "survival.measure": declared.measure}
    return {name: value for name, value in facts.items() if value not in (None, [], {})}
