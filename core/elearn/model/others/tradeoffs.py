"""Reads a patient's own trade-offs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from elearn.errors import InvalidInputError, invalid
from elearn.features.cells import shown
from elearn.features.values import as_number
from elearn.model.answers import Recommendation
from elearn.tradeoff_results import LARGEST_TRADEOFF, OtherOutcome

if TYPE_CHECKING:
    from elearn.model.fitted import FittedModel

Tradeoffs = Mapping[str, float]  # by the outcome's name; one that is left out is as in training


def read_tradeoffs(given: Tradeoffs, outcomes: Sequence[OtherOutcome]) -> tuple[float, ...]:
    """One for each of the model's other outcomes."""
    if not isinstance(given, Mapping):
        raise _refusal("invalid_tradeoff", "tradeoffs must map each outcome's name to a number.")
    found = {each.name: each.tradeoff for each in outcomes}
    for name, value in given.items():
        if name not in found:
            known = f"it has {', '.join(map(repr, found))}" if found else "it was trained on one"
            message = f"The model has no other outcome {shown(name)}; {known}."
            raise _refusal("unknown_outcome", message)
        number = None if isinstance(value, bool) else as_number(value)
        if number is None or not 0 <= number <= LARGEST_TRADEOFF:
            message = (
                f"The trade-off for {name!r} must be a number from 0 to {LARGEST_TRADEOFF:g}; got "
                f"{shown(value)}. Whether more of it is better was declared in training."
            )
            raise _refusal("invalid_tradeoff", message)
        found[name] = number + 0.0
    return tuple(found.values())


def parse_tradeoffs(texts: Sequence[str]) -> dict[str, float]:
    """From `NAME:NUMBER`, as a query or a command gives them. A name may hold colons."""
    found: dict[str, float] = {}
    for text in texts:
        name, _, value = text.rpartition(":")
        if not name or (number := as_number(value)) is None:
            message = f"A trade-off is written NAME:NUMBER, as in bleed:2; got {shown(text)}."
            raise _refusal("invalid_tradeoff", message)
        if name in found:
            raise _refusal("invalid_tradeoff", f"The trade-off for {shown(name)} is given twice.")
        found[name] = number
    return found


def by_tradeoffs(
    model_at: Callable[[Tradeoffs | None], "FittedModel"],
    patients: Sequence[Mapping[str, object]],
    exclude: Sequence[Collection[object]] | None,
    tradeoffs: Sequence[Tradeoffs | None],
    options: Mapping[str, Any],
) -> list[Recommendation | InvalidInputError]:
    """Answers together those who share their trade-offs."""
    if isinstance(tradeoffs, Mapping) or len(tradeoffs) != len(patients):
        raise _refusal("invalid_shape", "tradeoffs must hold one mapping for each patient.")
    groups: dict[str, list[int]] = {}
    for at, own in enumerate(tradeoffs):
        groups.setdefault(repr(own), []).append(at)
    answers: dict[int, Recommendation | InvalidInputError] = {}
    for places in groups.values():
        try:
            model = model_at(tradeoffs[places[0]])
        except InvalidInputError as error:
            answers |= dict.fromkeys(places, error.with_traceback(None))
            continue
        barred = [exclude[at] for at in places] if exclude else None
        found = model.recommend_many([patients[at] for at in places], exclude=barred, **options)
        answers |= zip(places, found, strict=True)
    return [answers[at] for at in range(len(patients))]


def _refusal(code: str, message: str) -> InvalidInputError:
    return invalid(code, message, parameter="tradeoffs")
