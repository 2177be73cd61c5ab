"""One patient from a query string. Its names depend on the model, so FastAPI cannot read it."""

from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote_plus

from elearn.features.values import as_number
from elearn_service.api.recommendations.schemas import VALUES_SCHEMA
from elearn_service.runtime.errors import invalid_field

if TYPE_CHECKING:
    from elearn import FittedModel

PARAMETERS: list[dict[str, Any]] = [
    {
        "name": "model",
        "in": "path",
        "required": True,
        "description": "A model's id or an alias.",
        "schema": {"type": "string", "examples": ["demo"]},
    },
    {
        "name": "covariates",
        "in": "query",
        "required": True,
        "description": "A parameter per covariate, as in `age=48&sex=female`. Empty means unknown.",
        "style": "form",
        "explode": True,
        "schema": VALUES_SCHEMA | {"examples": [{"age": 48, "sex": "female", "bmi": ""}]},
    },
    {
        "name": "_exclude",
        "in": "query",
        "description": "A contraindicated arm; repeat it for several.",
        "schema": {"type": "array", "items": {"type": "string"}},
    },
    {
        "name": "_level",
        "in": "query",
        "description": "The intervals' confidence level.",
        "schema": {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1, "default": 0.95},
    },
    {
        "name": "_reference",
        "in": "query",
        "description": "An arm, such as the current therapy. Each arm gets its `contrast` with it.",
        "schema": {"type": "string"},
    },
]


class Question(NamedTuple):
    covariates: dict[str, str]
    exclude: list[str]
    level: float
    reference: str | None


def read_question(query: bytes, model: "FittedModel") -> Question:
    values: dict[str, str] = {}
    exclude = []
    text = query.decode(errors="replace")
    is_escaped = "%" in text or "+" in text  # `parse_qsl` would cost a quarter of the scoring
    for pair in filter(None, text.split("&")):
        name, _, value = pair.partition("=")
        if is_escaped:
            name, value = unquote_plus(name), unquote_plus(value)
        if name == "_exclude":
            exclude.append(value)
        elif name in values:
            raise invalid_field(name, "repeated_parameter", f"{name!r} is given more than once.")
        else:
            if name.startswith(("_", "exclude")) and name not in ("_level", "_reference"):
                _require_covariate(name, model)
            values[name] = value
    level = _read_level(values.pop("_level")) if "_level" in values else 0.95
    reference = values.pop("_reference", None)
    return Question(values, exclude, level, reference)


def _require_covariate(name: str, model: "FittedModel") -> None:
    """Ignoring a misspelt `_exclude` could recommend a contraindicated arm."""
    if not any(covariate.name == name for covariate in model.document.covariates):
        message = f"{name!r} is not an option. They are `_exclude`, `_level` and `_reference`."
        raise invalid_field(name, "unknown_option", message)


def _read_level(text: str) -> float:
    level = as_number(text)
    if level is None or not 0 < level < 1:
        message = f"`_level` must be between 0 and 1, such as 0.95; got {text!r}."
        raise invalid_field("_level", "invalid_level", message)
    return level
