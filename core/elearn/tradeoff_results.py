"""What a model reports about the outcomes that it weighs against its main one."""

from pydantic import Field

from elearn.findings import AverageEffect
from elearn.outcome_results import DeclaredOutcome, EffectScale
from elearn.results import Estimate, Notice, Record
from elearn.survival_results import Survival

LARGEST_TRADEOFF = 1e15  # beyond it, the main outcome is lost to rounding
MAX_OTHER_OUTCOMES = 10  # that a caller declares; each costs most of a fit


class FrontierPoint(Record):
    """Held-out mean outcomes under the rule that one trade-off gives. Costs are not deducted."""

    tradeoff: float = Field(ge=0)
    main: Estimate
    other: Estimate
    shares: list[float] = Field(description="Of patients advised each of the model's treatments.")


class ArmPoint(Record):
    """The mean outcomes if everyone received one arm."""

    treatment: str
    main: Estimate
    other: Estimate


class OtherOutcome(Record):
    """A harm, a second benefit or a competing cause. Figures are in its own units and sign."""

    name: str = Field(min_length=1, description="What answers and `_tradeoff` call it.")
    tradeoff: float = Field(
        ge=0, le=LARGEST_TRADEOFF, description="Units of the main outcome that one of it is worth."
    )
    is_competing: bool = Field(description="Whether it is the risk of a competing cause.")
    declared_outcome: DeclaredOutcome
    outcome_subject: str = Field(description="What a mean of it is, in words for a sentence.")
    effect_scale: EffectScale
    n_rows_used: int = Field(ge=1, description="Rows that have this outcome.")
    average_effects: list[AverageEffect]
    arms: list[ArmPoint]
    frontier: list[FrontierPoint] = Field(
        min_length=1, description="As this trade-off rises from 0, with any others as they are."
    )
    survival: Survival | None = Field(description="For a time-to-event outcome.")
    warnings: list[Notice]
