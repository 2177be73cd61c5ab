"""What a job's `where` may ask of a column."""

from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from elearn.features.values import label

Level = Annotated[
    str,
    BeforeValidator(lambda value: label(value) if isinstance(value, int | float) else value),
    WithJsonSchema({"anyOf": [{"type": kind} for kind in ("string", "number", "boolean")]}),
]
Levels = Annotated[list[Level], Field(min_length=1)]
_LEVELS: TypeAdapter[list[str]] = TypeAdapter(Levels)


class Range(BaseModel):
    """Numbers between two ends, of which one may be left out. A blank is in no range."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    min: FiniteFloat | None = Field(default=None, description="This or more.")
    above: FiniteFloat | None = Field(default=None, description="More than this.")
    max: FiniteFloat | None = Field(default=None, description="This or less.")
    below: FiniteFloat | None = Field(default=None, description="Less than this.")

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if not self.model_dump(exclude_none=True):
            raise ValueError("a range needs at least one end")
        return self

    def __str__(self) -> str:
        ends = {"at least": self.min, "above": self.above, "at most": self.max, "below": self.below}
        return " and ".join(f"{word} {label(end)}" for word, end in ends.items() if end is not None)


def _by_its_form(given: Any, _: ValidatorFunctionWrapHandler) -> list[str] | Range:
    """A plain union would report each mistake twice, once for each form."""
    if isinstance(given, dict | Range):
        return Range.model_validate(given)
    return _LEVELS.validate_python(given)


Where = dict[str, Annotated[Levels | Range, WrapValidator(_by_its_form)]]
WHERE = (
    'Keeps the rows that meet each column\'s condition: one of some values, where `""` is a '
    'blank, or a range such as `{"min": 18}`.'
)
