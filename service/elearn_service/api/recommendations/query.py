"""One patient from a query string. Its names depend on the model, so FastAPI cannot read it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar
from urllib.parse import unquote_plus

from pydantic import TypeAdapter, ValidationError

from elearn.errors import InvalidInputError
from elearn.features.values import as_number
from elearn.model.others.tradeoffs import parse_tradeoffs, read_tradeoffs
from elearn_service.api.recommendations.schemas import PRACTICE, TRADEOFF, VALUES_SCHEMA
from elearn_service.runtime.errors import invalid_field, schema_error, unprocessable
from elearn_service.runtime.identifiers import PatientId

if TYPE_CHECKING:
    from elearn import FittedModel

Value = TypeVar("Value")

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
    {
        "name": "_tradeoff",
        "in": "query",
        "description": TRADEOFF,
        "schema": {"type": "array", "items": {"type": "string"}},
    },
    {
        "name": "_patient",
        "in": "query",
        "description": "The caller's identifier of the patient, for the decision log.",
        "schema": TypeAdapter(PatientId).json_schema(),
    },
    {
        "name": "_practice",
        "in": "query",
        "description": PRACTICE,
        "schema": {"type": "boolean", "default": False},
    },
]
_OPTIONS = ("_exclude", "_level", "_reference", "_tradeoff", "_patient", "_practice")
_READ_PATIENT = TypeAdapter[str](PatientId).validate_python
_READ_FLAG = TypeAdapter(bool).validate_python


class Question(NamedTuple):
    """`options` are those of `FittedModel.recommend`."""

    covariates: dict[str, str]
    options: dict[str, Any]
    patient: str | None
    practice: bool


def read_question(query: bytes, model: "FittedModel") -> Question:
    values: dict[str, str] = {}
    options: dict[str, str] = {}
    exclude, tradeoffs = [], []
    text = query.decode(errors="replace")
    is_escaped = "%" in text or "+" in text  # `parse_qsl` would cost a quarter of the scoring
    for pair in filter(None, text.split("&")):
        name, _, value = pair.partition("=")
        if is_escaped:
            name, value = unquote_plus(name), unquote_plus(value)
        if name == "_exclude":
            exclude.append(value)
        elif name == "_tradeoff" and _is_option(name, model):
            tradeoffs.append(value)
        elif name in values or name in options:
            raise invalid_field(name, "repeated_parameter", f"{name!r} is given more than once.")
        elif name.startswith(("_", "exclude")) and _is_option(name, model):
            options[name] = value
        else:
            values[name] = value
    level = _read_level(options["_level"]) if "_level" in options else 0.95
    asked = {"exclude": exclude, "level": level, "reference": options.get("_reference")}
    return Question(
        values,
        asked | {"tradeoffs": query_tradeoffs(tradeoffs, model)} if tradeoffs else asked,
        patient=_read("_patient", options, _READ_PATIENT),
        practice=bool(_read("_practice", options, _READ_FLAG)),
    )


def _is_option(name: str, model: "FittedModel") -> bool:
    """Ignoring a misspelt `_exclude` could recommend a contraindicated arm."""
    if name in ("_level", "_reference"):
        return True
    if any(covariate.name == name for covariate in model.document.covariates):
        return False
    if name in _OPTIONS:
        return True
    message = f"{name!r} is not an option. They are {', '.join(f'`{each}`' for each in _OPTIONS)}."
    raise invalid_field(name, "unknown_option", message)


def _read(name: str, options: dict[str, str], read: Callable[[str], Value]) -> Value | None:
    try:
        return read(options[name]) if name in options else None
    except ValidationError as error:
        raise unprocessable([schema_error([name], error.errors()[0])]) from None


def query_tradeoffs(texts: list[str], model: "FittedModel") -> dict[str, float]:
    try:
        read_tradeoffs(found := parse_tradeoffs(texts), model.document.others)
    except InvalidInputError as error:
        raise invalid_field("_tradeoff", error.problems[0].code, str(error)) from None
    return found


def _read_level(text: str) -> float:
    level = as_number(text)
    if level is None or not 0 < level < 1:
        message = f"`_level` must be between 0 and 1, such as 0.95; got {text!r}."
        raise invalid_field("_level", "invalid_level", message)
    return level
