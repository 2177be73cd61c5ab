"""What a fit to a time-to-event outcome reports about its follow-up."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from elearn.numerics.records import Record

Measure = Literal["restricted_mean", "survival_probability"]
Chance = Annotated[float, Field(ge=0, le=1)]


class KaplanMeierEstimate(Record):
    """An estimate from a curve, with its 95% interval."""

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
    n_at_risk: int = Field(description="Rows under observation at this time.")


class TimePoint(Record):
    """A curve's chance at a time, with its pointwise 95% interval."""

    time: float = Field(ge=0)
    estimate: Chance
    ci_low: Chance
    ci_high: Chance


class Incidence(Record):
    """One cause's cumulative incidence on one arm: by Aalen-Johansen, and adjusted."""

    cause: str
    is_event: bool = Field(description="Or else it competes with the event.")
    n_events: int = Field(description="By the horizon.")
    risk: KaplanMeierEstimate = Field(description="By the horizon.")
    curve: list[TimePoint] = Field(min_length=2)
    adjusted_risk: KaplanMeierEstimate | None = None
    adjusted_curve: list[TimePoint] | None = Field(default=None, min_length=2)


class ArmSurvival(Record):
    """Kaplan-Meier among those who received one arm, with any sampling weights.

    With competing events, being event-free is one minus the event's cumulative incidence. What is
    `adjusted` is a doubly robust estimate for all patients, had they received this arm.
    """

    treatment: str
    n_rows: int
    n_events: int = Field(description="By the horizon.")
    n_censored: int = Field(description="Before the horizon.")
    restricted_mean: KaplanMeierEstimate = Field(description="Mean event-free time to the horizon.")
    survival_probability: KaplanMeierEstimate = Field(description="Event-free at the horizon.")
    curve: list[CurvePoint] = Field(min_length=2, description="Evenly from 0 to the horizon.")
    adjusted_curve: list[TimePoint] | None = Field(
        default=None, min_length=2, description="The chance of being event-free."
    )
    n_competing: int = Field(default=0, description="Competing events by the horizon.")
    n_late: int = Field(default=0, description="Rows that came under observation after time 0.")
    incidence: list[Incidence] = Field(
        default=[], description="With competing events: the event, then each of those."
    )
    competing_risk: KaplanMeierEstimate | None = Field(
        default=None, description="Of any competing event by the horizon."
    )
    adjusted_competing_risk: KaplanMeierEstimate | None = None


class Survival(Record):
    """What the outcome measures, and each arm's follow-up."""

    horizon: float = Field(gt=0)
    measure: Measure
    landmark: float | None = Field(default=None, gt=0, description="Times count from it.")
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
        if len({tuple(each.cause for each in arm.incidence) for arm in self.arms}) > 1:
            raise ValueError("the arms must list the same causes")
        return self
