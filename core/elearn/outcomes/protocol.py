"""What a caller says about an outcome, and what a kind of outcome provides."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self

from elearn.data.observations import MissingOutcomes, Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.features.values import label
from elearn.outcome_results import DeclaredOutcome, Direction, OutcomeKind
from elearn.survival_results import Measure


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """A learner's options that speak of the outcome, and the names of its columns."""

    outcome_type: Literal["auto"] | OutcomeKind = "auto"
    direction: Direction = "maximize"
    horizon: float | None = None
    measure: Measure | None = None
    landmark: float | None = None
    utilities: Mapping[Any, float] | None = None
    missing_outcomes: MissingOutcomes | None = None
    costs: Mapping[Any, float] | None = None
    name: str | None = None
    label: str | None = None
    unit: str | None = None
    exposure_name: str | None = None
    event_name: str | None = None

    def declare(self, kind: OutcomeKind, **facts: Any) -> DeclaredOutcome:
        """With what a kind of outcome adds."""
        utilities = {label(level): worth for level, worth in (self.utilities or {}).items()}
        return DeclaredOutcome(
            kind=kind,
            direction=self.direction,
            name=self.name,
            label=self.label,
            unit=None if utilities else self.unit,
            utilities=utilities or None,
            landmark=self.landmark,
            **facts,
        )


class OutcomeType(Protocol):
    @property
    def declared(self) -> DeclaredOutcome: ...

    def prepare(self, sample: Sample) -> Sample:
        """The sample to fit: with this kind's traits and warnings, transformed if need be.

        A row of no weight has no outcome, and holds an arbitrary one.
        """


class NamedType(OutcomeType, Protocol):
    """A kind that `outcome_type` may name."""

    @staticmethod
    def suits(recorded: Observations, asked: Declaration) -> bool:
        """Whether `auto` takes these observations for this kind."""

    @classmethod
    def of(cls, study: Study, recorded: Observations, asked: Declaration) -> Self:
        """Raises if the observations cannot be of this kind. Fits nothing."""
