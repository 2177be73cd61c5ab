"""What readers call a model's outcome, arms and covariates. Requests keep the data's own names."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, StringConstraints, ValidationError, model_validator

from elearn.errors import invalid
from elearn.features.values import label, label_key
from elearn.numerics.records import Record

LONGEST_NAME = 200

Words = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, min_length=1, max_length=LONGEST_NAME, pattern=r"^[^\x00-\x1f]*$"
    ),
]


class Label(Record):
    """A column as a reader knows it. The unit only labels its numbers, and converts none."""

    name: Words | None = None
    unit: Words | None = None


class Display(Record):
    """Names and units for people. Whatever is left out keeps the name that it has in the data."""

    outcome: Label = Field(
        default=Label(),
        description="For a time to an event, the event's name and the unit of time.",
    )
    treatments: dict[str, Words] = Field(default={}, description="By arm.")
    covariates: dict[str, Label] = Field(default={}, description="By column.")
    other_outcomes: dict[str, Label] = Field(default={}, description="By name, or else column.")

    @model_validator(mode="before")
    @classmethod
    def _arms_may_be_numbers(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(arms := given.get("treatments"), Mapping):
            return given | {"treatments": {label(arm): name for arm, name in arms.items()}}
        return given

    @classmethod
    def read(cls, given: "Display | Mapping[str, Any] | None") -> Self:
        try:
            return cls.model_validate(dict(given or {}))
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, ("display", *first["loc"])))
            raise invalid("invalid_option", f"{place}: {first['msg']}.", parameter=place) from None

    def for_study(self, treatments: Collection[str], covariates: Collection[str]) -> Self:
        """Spelt as the study is. Refuses a name for nothing, and two things under one name."""
        arms = {label_key(arm): arm for arm in treatments}
        named = {arms.get(label_key(arm), arm): name for arm, name in self.treatments.items()}
        _require_known("treatments", named, treatments)
        _require_known("covariates", self.covariates, covariates)
        shown = self.model_copy(update={"treatments": named})
        _require_distinct("treatments", {arm: shown.treatment(arm) for arm in treatments})
        _require_distinct("covariates", {name: shown.covariate(name) for name in covariates})
        return shown

    def treatment(self, arm: str) -> str:
        return self.treatments.get(arm, arm)

    def covariate(self, column: str) -> str:
        return self.covariates.get(column, Label()).name or column

    def reword(self, text: str) -> str:
        """A sentence that quotes only arms and covariates, such as a verdict, in these names."""
        names = {repr(column): repr(self.covariate(column)) for column in self.covariates}
        names |= {repr(arm): repr(name) for arm, name in self.treatments.items()}
        if not names:
            return text
        return re.sub("|".join(map(re.escape, names)), lambda found: names[found[0]], text)


def _require_known(part: str, named: Collection[str], known: Collection[str]) -> None:
    if unknown := [name for name in named if name not in known]:
        message = f"{unknown[0]!r} is given a display name, but is not among the study's {part}."
        raise invalid("unknown_name", message, parameter=f"display.{part}")


def _require_distinct(part: str, shown: Mapping[str, str]) -> None:
    first_with: dict[str, str] = {}
    for own, name in shown.items():
        if (other := first_with.setdefault(name, own)) != own:
            message = f"{other!r} and {own!r} would both be shown as {name!r}."
            raise invalid("duplicate_name", message, parameter=f"display.{part}")
