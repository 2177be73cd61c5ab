"""What a fit to a time-to-event outcome reports about its follow-up."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from elearn.numerics.records import Record

Measure = Literal["restricted_mean", "survival_probability"]
Chance = Annotated[float, Field(ge=0, le=1)]


class KaplanMeierEstimate(Record):
    """An estimate that adjusts for no covariate, with its 95% interval."""

    estimate: float
    ci_low: float
    ci_high: float
    standard_error: float


class CurvePoint(Record):
    """The chance of being event-free after a time, with its pointwise 95% interval."""

    time: float = Field(ge=0)
    event_free: Chance
    ci_low: Chance
    ci_high: Chance
    n_at_risk: int = Field(description="Rows followed to this time or beyond.")


class ArmSurvival(Record):
    """Kaplan-Meier among those who received one arm, with any sampling weights."""

    treatment: str
    n_rows: int
    n_events: int = Field(description="By the horizon.")
    n_censored: int = Field(description="Before the horizon.")
    restricted_mean: KaplanMeierEstimate = Field(description="Mean event-free time to the horizon.")
    survival_probability: KaplanMeierEstimate = Field(description="Event-free at the horizon.")
    curve: list[CurvePoint] = Field(min_length=2, description="Evenly from 0 to the horizon.")


class Survival(Record):
    """What the outcome measures, and each arm's follow-up. Competing events are not modelled."""

    horizon: float = Field(gt=0)
    measure: Measure
    arms: list[ArmSurvival] = Field(min_length=2)

    @model_validator(mode="after")
    def _curves_share_their_times(self) -> Self:
        first, *others = ([point.time for point in arm.curve] for arm in self.arms)
        if (
            first != sorted(first)
            or first[-1] != self.horizon
            or any(each != first for each in others)
        ):
            raise ValueError("the curves must share their times, in order up to the horizon")
        return self
