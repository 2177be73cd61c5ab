"""What a model says about its outcome, and the words for its figures."""

from typing import Literal, Self

from pydantic import Field, model_validator

from elearn.numerics.figures import plain
from elearn.numerics.records import Record
from elearn.survival_results import Measure

Direction = Literal["maximize", "minimize"]
OutcomeKind = Literal["numeric", "binary", "count", "survival"]
Link = Literal["logit", "log", "log_hazard"]


class DeclaredOutcome(Record):
    """The outcome as it was declared, or as its values showed it to be."""

    kind: OutcomeKind
    direction: Direction
    name: str | None = None
    label: str | None = Field(default=None, description="For readers; of a time, its event.")
    unit: str | None = Field(default=None, description="Of the outcome's column.")
    bounds: tuple[float, float] | None = Field(
        default=None, description="The range of a mean outcome, if it has one."
    )
    link: Link | None = Field(
        default=None, description="The scale on which effects are ratios, if there is one."
    )
    exposure: str | None = Field(default=None, description="Effects are per unit of this.")
    utilities: dict[str, float] | None = Field(default=None, description="Each level's worth.")
    horizon: float | None = Field(default=None, gt=0)
    measure: Measure | None = None
    landmark: float | None = Field(default=None, gt=0, description="Times count from it.")
    competing: list[str] | None = Field(default=None, description="What rules the event out.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise ValueError("the outcome's bounds must be in order")
        if self.kind in ("binary", "survival") and not self.bounds:
            raise ValueError(f"a {self.kind} outcome needs bounds")
        if (self.kind == "survival") != bool(self.horizon and self.measure):
            raise ValueError("a horizon and a measure go with a survival outcome")
        return self

    @property
    def sign(self) -> float:
        """1 where higher is better, -1 where lower is."""
        return 1.0 if self.direction == "maximize" else -1.0

    @property
    def risk_ends(self) -> tuple[float, float] | None:
        """The mean outcome at a risk of 0 and of 1, if it measures the risk of an event."""
        if self.kind == "binary":
            return self.bounds
        return (1.0, 0.0) if self.measure == "survival_probability" else None

    @property
    def is_probability(self) -> bool:
        """Whether its means read as percentages."""
        return self.risk_ends is not None and self.bounds == (0.0, 1.0)

    @property
    def has_ratio(self) -> bool:
        """Whether it is a risk, a rate or a positive amount, so that a ratio of means has sense."""
        return self.link is not None

    @property
    def subject(self) -> str:
        """What a mean of it is, as in "the risk of 'death'"."""
        name = self.label or (repr(self.name) if self.name else None)
        if self.horizon is not None:
            until = " ".join(filter(None, [f"{self.horizon:g}", self.unit]))
            until += f" after the landmark at {self.landmark:g}" if self.landmark else ""
            if self.measure is None:
                return f"the risk of {name} by {until}"
            event = self.label or "the event"
            if self.competing and self.measure == "restricted_mean":
                return f"the mean time not lost to {event}, up to {until}"
            if self.competing:
                return f"the chance of not having had {event} by {until}"
            free = f"free of {self.label}" if self.label else "event-free"
            if self.measure == "restricted_mean":
                time = f"time {free}" if self.label else f"{free} time"
                return f"the mean {time} up to {until}"
            return f"the chance of being {free} at {until}"
        if self.is_probability:
            chance = "risk" if self.direction == "minimize" else "chance"
            return f"the {chance} of {name or 'the event'}"
        if self.exposure:
            return f"the rate of {name or 'events'} per unit of {self.exposure!r}"
        if self.utilities:
            return f"the mean utility of {name or 'the outcome'}"
        if self.label:
            return f"the mean {self.label}"
        return f"the mean of {name}" if name else "the mean outcome"

    def level(self, mean: float) -> str:
        """A mean, as in "7.3%" or "41 days"."""
        return f"{plain(100 * mean)}%" if self.is_probability else self.amount(mean)

    def amount(
        self, difference: float, interval: tuple[float, float] | None = None, level: float = 0.95
    ) -> str:
        """A difference, as in "1.1 percentage points (95% interval 0.5 to 1.7)"."""
        factor, unit = (100, "percentage points") if self.is_probability else (1, self.unit)
        text = " ".join(filter(None, [plain(factor * difference), unit]))
        if interval is None:
            return text
        low, high = (plain(factor * end) for end in interval)
        return f"{text} ({100 * level:g}% interval {low} to {high})"


class EffectScale(Record):
    """The scale on which effects were modelled. They are reported in the outcome's own units."""

    kind: Literal["absolute", "relative", "blend"]
    reason: str
