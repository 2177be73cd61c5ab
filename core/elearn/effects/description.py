"""What a model says about the shape of its effects."""

from typing import Literal, Self

from pydantic import Field, model_validator

from elearn.numerics.records import Record


class Shape(Record):
    """Which shape the effects took, and why."""

    kind: str = Field(
        description="`linear`, `cubic`, `spline`, `boosted`, `kernel` or `tree`. Of a blend, the "
        "shape that leads it."
    )
    reason: str
    weights: dict[str, float] = Field(description="Each shape's share of the effects.")
    coefficients: Literal["exact", "best_linear_summary"] = Field(
        default="exact",
        description="Whether the model's `coefficients` are the rule, or sum it up.",
    )
    p_value: float | None = Field(
        default=None, description="Of the screen for effects that are not linear, if it was run."
    )
    held_out_loss: dict[str, float] | None = Field(
        default=None, description="Of each shape tried and of their `blend`, over that of `linear`."
    )


class Importance(Record):
    """How much the difference between arms varies with one covariate."""

    covariate: str
    importance: float = Field(description="Its share of all the covariates' `spread`.")
    spread: float = Field(
        description="The standard deviation, over patients, of its part in the difference between "
        "two arms, in the outcome's units."
    )


class ArmCurve(Record):
    """One arm's effect at each of a curve's values, with 95% intervals."""

    treatment: str
    effect: list[float]
    ci_low: list[float] | None
    ci_high: list[float] | None


class EffectCurve(Record):
    """The mean effects if every patient had each of these values of one covariate."""

    covariate: str
    values: list[float] | list[str] = Field(min_length=1)
    treatments: list[ArmCurve]

    @model_validator(mode="after")
    def _has_a_number_for_each_value(self) -> Self:
        lines = (line for arm in self.treatments for line in (arm.effect, arm.ci_low, arm.ci_high))
        if any(line is not None and len(line) != len(self.values) for line in lines):
            raise ValueError("an effect curve needs one number for each of its values")
        return self
