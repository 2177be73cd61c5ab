"""Large model documents, in a process that has other requests to answer."""

import json

import orjson

import elearn
from elearn.errors import InvalidDocumentError
from elearn.model.document import ModelDocument

# A model of 5,000 covariates has about half as many, and a usual one a fiftieth.
MOST_PARTS = 250_000
MOST_CHARACTERS = 8_000_000
_QUICK_BYTES = 2 * 1024**2
_FREE_FORM = ("options", "provenance")


def open_stored(document: bytes) -> "elearn.FittedModel":
    """A parser that never calls back into Python stops every other thread until it is done."""
    if len(document) <= _QUICK_BYTES:
        return elearn.FittedModel.from_json(document)
    content = json.loads(
        document, parse_float=lambda text: float(text), parse_int=lambda text: int(text)
    )
    return elearn.FittedModel(ModelDocument.model_validate(content))


def refuse_padding(document: bytes) -> None:
    """Arrays of numbers may fill a document. Anything else costs far more to hold and to show."""
    try:
        content = orjson.loads(document)
    except orjson.JSONDecodeError:
        return  # opening it will say why
    sections = content.items() if isinstance(content, dict) else ()
    sizes = {name: _size(part, counts_numbers=name in _FREE_FORM) for name, part in sections}
    for at, (limit, unit) in enumerate([(MOST_PARTS, "parts"), (MOST_CHARACTERS, "characters")]):
        if (total := sum(size[at] for size in sizes.values())) > limit:
            _, largest = max((size[at], name) for name, size in sizes.items())
            raise InvalidDocumentError(
                f"Besides its arrays of numbers, the document holds {total:,} {unit}, and may hold "
                f"{limit:,}. The largest share is in {largest[:100]!r}."
            )


def _size(section: object, *, counts_numbers: bool) -> tuple[int, int]:
    """Its objects, lists and texts, and the characters of its texts."""
    n_parts = n_characters = 0
    waiting = [section]
    while waiting:
        part = waiting.pop()
        n_parts += counts_numbers or not isinstance(part, int | float)
        if isinstance(part, dict):
            waiting += part.values()
            n_characters += sum(map(len, part))
        elif isinstance(part, list):
            waiting += part
        elif isinstance(part, str):
            n_characters += len(part)
    return n_parts, n_characters
