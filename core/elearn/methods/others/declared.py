"""What a caller says about another outcome."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from elearn.data.given import column_name
from elearn.errors import InvalidInputError, Problem, blaming_outcome, invalid
from elearn.methods import options
from elearn.outcome_results import Direction, OutcomeKind
from elearn.survival_results import Measure
from elearn.tradeoff_results import LARGEST_TRADEOFF, MAX_OTHER_OUTCOMES

COLUMNS = ("event", "competing", "start", "exposure")


class Entry(BaseModel):
    """One of `other_outcomes`. Its fields mean what `fit` and the learner's options do."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    outcome: Any
    direction: Direction
    tradeoff: Annotated[options.Strength, Field(le=LARGEST_TRADEOFF)] = 0.0
    name: str = Field(min_length=1)
    label: str | None = None
    unit: str | None = None
    event: Any = None
    competing: Any = None
    start: Any = None
    exposure: Any = None
    outcome_type: Literal["auto"] | OutcomeKind = "auto"
    effect_scale: Literal["auto", "absolute", "relative"] = "auto"
    utilities: options.Utilities = None
    horizon: options.Horizon = None
    measure: Measure | None = None
    landmark: options.Horizon = None


def read_entries(given: Any) -> list[Entry]:
    if given is None:
        return []
    if not isinstance(given, Sequence) or not all(isinstance(each, Mapping) for each in given):
        message = (
            'other_outcomes must be a list like [{"outcome": bleeds, "direction": "minimize", '
            '"tradeoff": 2}].'
        )
        raise invalid("invalid_option", message, parameter="other_outcomes")
    if len(given) > MAX_OTHER_OUTCOMES:
        message = f"There are {len(given)} other outcomes, and the limit is {MAX_OTHER_OUTCOMES}."
        raise invalid("invalid_option", message, parameter="other_outcomes")
    entries = [_entry(at, each) for at, each in enumerate(given)]
    for name, count in Counter(each.name for each in entries).items():
        if count > 1:
            message = f"{count} other outcomes are called {name!r}. Give each a `name` of its own."
            raise invalid("repeated_outcome", message, parameter="other_outcomes")
    return entries


def _entry(at: int, given: Mapping[str, Any]) -> Entry:
    name = given.get("name") or column_name(given.get("outcome")) or f"outcome_{at + 2}"
    with blaming_outcome(at, str(name)):
        try:
            return Entry.model_validate({**given, "name": name})
        except ValidationError as error:
            problems = (
                Problem("invalid_option", f"{each['loc'][0]}: {each['msg']}.", str(each["loc"][0]))
                for each in error.errors()
            )
            raise InvalidInputError(*problems) from None
