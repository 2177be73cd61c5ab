"""Which columns of a table play which part in training."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    model_validator,
)

from elearn.outcome_results import OutcomeKind
from elearn.survival_results import Measure
from elearn.tradeoff_results import LARGEST_TRADEOFF, MAX_OTHER_OUTCOMES
from elearn_service.runtime.identifiers import DisplayName
from elearn_service.studies.conditions import WHERE, Where

Probability = Annotated[float, Field(gt=0, lt=1)]


def own_role(role: str) -> str:
    """A field of another outcome, as the main outcome's is called."""
    return role.split(".", 2)[2] if role.startswith("other_outcomes.") else role


class PropensitySpec(BaseModel):
    """Where each patient's chance of each arm comes from."""

    model_config = ConfigDict(extra="forbid")

    kind: Literal["auto", "logistic", "forest", "randomized", "columns"] = Field(
        default="auto", description="`auto` follows the method and its preset."
    )
    probabilities: dict[str, Probability] | None = Field(
        default=None, description="For `randomized`: by treatment. Default: the arms' shares."
    )
    columns: dict[str, str] | None = Field(
        default=None, description="For `columns`: by treatment, the column with its propensity."
    )

    @model_validator(mode="after")
    def _fields_suit_the_kind(self) -> Self:
        if self.probabilities is not None and self.kind != "randomized":
            raise ValueError("`probabilities` goes with the kind `randomized`")
        if (self.columns is not None) != (self.kind == "columns"):
            raise ValueError("`columns` and the kind `columns` go together")
        return self


class SurvivalSpec(BaseModel):
    """Makes `outcome` a time to an event or to censoring."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    status: str = Field(description="The column that says how each time ended.")
    event: list[str] = Field(min_length=1, description="Its values that mean an event.")
    competing: list[str] = Field(
        default=[],
        description="Its values that rule the event out, such as other causes of death. Being "
        "event-free is then one minus the event's cumulative incidence. A value in neither list "
        "means censoring.",
    )
    horizon: float = Field(
        gt=0, allow_inf_nan=False, strict=True, description="In the outcome's units of time."
    )
    measure: Measure = Field(
        default="restricted_mean",
        description="The mean event-free time up to the horizon, or the chance of being "
        "event-free at it.",
    )
    start: str | None = Field(
        default=None,
        description="The column of times at which each row comes under observation: late entry, "
        "or start-stop rows with `patient_id`. Those give each patient's first event, or with the "
        "`outcome_type` `count`, the rate of all events up to the horizon.",
    )
    landmark: float | None = Field(
        default=None,
        gt=0,
        allow_inf_nan=False,
        strict=True,
        description="Keeps those still at risk at this time, with the treatment that they had by "
        "then. Times and the horizon count from it.",
    )
    treated_at: str | None = Field(
        default=None,
        description="With a `landmark` and one row for each patient: the column of times at which "
        "treatment began, blank for the untreated arm.",
    )

    def named_columns(self) -> list[tuple[str, str]]:
        names = {role: getattr(self, role) for role in ("status", "start", "treated_at")}
        return [(f"survival.{role}", name) for role, name in names.items() if name is not None]


class OutcomeSpec(BaseModel):
    """The fields that describe an outcome."""

    model_config = ConfigDict(extra="forbid")

    outcome: str
    direction: Literal["maximize", "minimize"]
    baseline: str | None = Field(
        default=None, description="Subtracted from the outcome, and adjusted for."
    )
    event: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="For a two-level outcome, the level that counts as 1.",
    )
    survival: SurvivalSpec | None = None
    outcome_type: Literal["auto", OutcomeKind] = Field(
        default="auto",
        description="`auto` takes two values to be `binary`, and an `exposure` or skewed whole "
        "numbers from zero to be a `count`. A shift in a `numeric` one changes no effect.",
    )
    exposure: str | None = Field(
        default=None, description="A count's column of follow-up time. Effects are per unit of it."
    )
    utilities: dict[str, FiniteFloat] | None = Field(
        default=None,
        min_length=2,
        description="A number for every level of an ordinal or text outcome.",
    )

    def outcome_columns(self) -> list[tuple[str, str]]:
        """As (the field that names it, its name)."""
        follow_up = self.survival.named_columns() if self.survival else []
        named = [("outcome", self.outcome), ("baseline", self.baseline), *follow_up]
        named.append(("exposure", self.exposure))
        return [(role, name) for role, name in named if name is not None]


class OtherOutcomeSpec(OutcomeSpec):
    """A harm, or a further benefit."""

    tradeoff: float = Field(
        default=0.0,
        ge=0,
        le=LARGEST_TRADEOFF,
        strict=True,
        description="How many units of the main outcome one unit of this is worth. At 0 it is "
        "reported, and does not move the choice.",
    )
    name: DisplayName | None = Field(
        default=None, description="What answers and `_tradeoff` call it. Default: `outcome`."
    )
    effect_scale: Literal["auto", "absolute", "relative"] = "auto"


class StudySpec(OutcomeSpec):
    """The part of a training job that speaks of the data."""

    treatment: str = Field(description="The column with the treatment that each patient received.")
    covariates: list[str] = Field(min_length=1, description="Columns measured before treatment.")
    other_outcomes: list[OtherOutcomeSpec] = Field(
        default=[],
        max_length=MAX_OTHER_OUTCOMES,
        description="Harms and further benefits. Every answer shows them, and the choice is net of "
        "their trade-offs. A row that lacks one outcome still counts for the rest.",
    )
    weight: str | None = Field(
        default=None,
        description="A column of sampling weights. Their scale is free, and 0 leaves a row out.",
    )
    missing_outcomes: Literal["drop", "adjust"] = Field(
        default="drop",
        description="Drop the rows without an outcome, or model who has one and correct for it.",
    )
    modifiers: list[str] | None = Field(
        default=None, description="The covariates that the rule may use. Default: all."
    )
    categorical: list[str] = Field(
        default=[], description="Number-coded covariates to treat as categories."
    )
    numeric: list[str] = Field(
        default=[],
        description="Covariates to treat as numbers, though they have value labels or leading "
        "zeros, or look like identifiers.",
    )
    patient_id: str | None = Field(
        default=None,
        description="Keeps a patient's rows in one fold, and clusters the standard errors.",
    )
    cluster: str | None = Field(
        default=None,
        description="The column of units that were treated as wholes, such as wards or schools. "
        "Folds and standard errors follow it.",
    )
    site: str | None = Field(
        default=None,
        description="The column of hospitals or trials. It is adjusted for and held out in turn, "
        "and a patient's request does not give it.",
    )
    folds: str | None = Field(
        default=None, description="The column with each row's fold. Default: a random split."
    )
    where: Where = Field(default={}, description=WHERE)
    propensity: PropensitySpec = PropensitySpec()
    missing: Literal["impute", "complete_case"] = Field(
        default="impute", description="Impute missing covariates, or drop the rows that have any."
    )

    def named_columns(self) -> list[tuple[str, str]]:
        """Every column that training reads, as (the field that names it, its name)."""
        roles: dict[str, Iterable[str | None]] = {
            "treatment": [self.treatment],
            **{role: [name] for role, name in self.outcome_columns()},
            "weight": [self.weight],
            "patient_id": [self.patient_id],
            "cluster": [self.cluster],
            "site": [self.site],
            "folds": [self.folds],
            "covariates": self.covariates,
            "propensity": (self.propensity.columns or {}).values(),
            "where": self.where,
            **{
                f"other_outcomes.{at}.{role}": [name]
                for at, other in enumerate(self.other_outcomes)
                for role, name in other.outcome_columns()
            },
        }
        return [(role, name) for role, names in roles.items() for name in names if name is not None]

    def for_outcome(self, other: OutcomeSpec) -> Self:
        """The same job, had this been its only outcome."""
        fields = {name: getattr(other, name) for name in OutcomeSpec.model_fields}
        return self.model_copy(update=fields | {"other_outcomes": []})

    def further_columns(self) -> list[str]:
        """Those that only make subgroups."""
        return []

    def column_names(self) -> list[str]:
        """The same without the fields."""
        return [name for _, name in self.named_columns()]
