"""From bytes to JSON, and from JSON to a resource."""

from typing import Any, TypeVar

import orjson
from pydantic import ValidationError

from elearn_service.records.fhir.datatypes import Element
from elearn_service.records.fhir.resources import Json
from elearn_service.records.gaps import GapError

Parsed = TypeVar("Parsed", bound=Element)


def load_json(body: bytes) -> Any:
    """Raises `ValueError`, also for nesting so deep that Python could not walk it."""
    try:
        content = orjson.loads(body)
        orjson.dumps(content)  # which stops at 255 levels, and is the quickest way to count them
    except orjson.JSONDecodeError as error:
        raise ValueError(error.msg) from None
    except orjson.JSONEncodeError:
        raise ValueError("it is nested too deeply") from None
    return content


def parse(shape: type[Parsed], resource: Json) -> Parsed:
    try:
        return shape.model_validate(resource)
    except ValidationError:
        pass
    try:
        return shape.model_validate(_without_nulls(resource))
    except ValidationError as error:
        kind = resource.get("resourceType", shape.__name__.lstrip("_"))
        place = ".".join(map(str, (kind, *error.errors(include_input=False)[0]["loc"])))
        raise GapError("malformed", f"{place[:80]} is not valid FHIR R4") from None


def _without_nulls(given: Any) -> Any:
    """FHIR forbids them, but many serializers write them."""
    if isinstance(given, dict):
        return {name: _without_nulls(value) for name, value in given.items() if value is not None}
    return [_without_nulls(each) for each in given] if isinstance(given, list) else given
