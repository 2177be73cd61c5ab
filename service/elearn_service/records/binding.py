"""A binding: where in a FHIR record each covariate of a model is, and what rules out an arm."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StringConstraints,
    model_validator,
)

from elearn_service.records.fhir.datatypes import canonical_system
from elearn_service.runtime.identifiers import DisplayName, Identifier


def _canonical(code: str) -> str:
    system, bar, rest = code.partition("|")
    return f"{canonical_system(system)}|{rest}" if bar else code


Code = Annotated[
    str,
    StringConstraints(pattern=r"^[A-Za-z]+:[^\x00-\x20|,]+\|[^\x00-\x20|,]+$", max_length=200),
    AfterValidator(_canonical),
    Field(description="`system|code`.", examples=["http://loinc.org|4548-4"]),
]
Codes = Annotated[list[Code], Field(min_length=1)]
Unit = Annotated[str, StringConstraints(pattern=r"^[^\x00-\x1f]+$", max_length=40)]
Value = StrictBool | StrictInt | StrictFloat | DisplayName


class _Closed(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _Source(_Closed):
    label: DisplayName | None = Field(default=None, description="Its name on a card.")
    required: StrictBool = Field(
        default=True, description="If false, a value that cannot be read is imputed and named."
    )


class Age(_Source):
    """Completed years, or other units, since the Patient's `birthDate`."""

    source: Literal["age"]
    unit: Literal["a", "mo", "wk", "d"] = "a"


class Gender(_Source):
    """The Patient's `gender`."""

    source: Literal["gender"]
    values: dict[Literal["female", "male", "other", "unknown"], Value] = Field(
        default={"female": "female", "male": "male"}, min_length=1
    )


class Conversion(_Closed):
    """`value * factor + offset` is in the covariate's unit."""

    factor: StrictFloat = Field(gt=0)
    offset: StrictFloat = 0.0


class Measurement(_Source):
    """The latest final Observation, or component of one. Give `unit` or `values`."""

    source: Literal["observation"]
    codes: Codes
    panels: list[Code] = Field(
        default=[],
        description="Observations that hold it as a component. Blood pressure's are known.",
    )
    max_age_days: Annotated[StrictInt, Field(ge=0)] | None = Field(
        description="Older results are stale. Null if they never are."
    )
    unit: Unit | None = Field(default=None, description="The model's, in UCUM. `1` for a score.")
    conversions: dict[Unit, Conversion] = Field(
        default={}, description="From units whose conversion depends on what is measured."
    )
    values: dict[Annotated[DisplayName, AfterValidator(_canonical)], Value] = Field(
        default={}, description="The model's value for each `system|code`, text, `true` or `false`."
    )

    @model_validator(mode="after")
    def _is_a_number_or_a_category(self) -> Self:
        if (self.unit is None) == (not self.values) or (self.values and self.conversions):
            raise ValueError("give either `unit`, with any `conversions`, or `values`")
        if self.unit in self.conversions:
            raise ValueError("`conversions` may not list `unit` itself")
        return self


class Presence(_Source):
    """Whether the patient has an active Condition or medication, or ever had the Condition."""

    source: Literal["condition", "past_condition", "medication"]
    codes: Codes
    present: Value = 1
    absent: Value = 0


class Duration(_Source):
    """Years since the earliest onset of an active Condition."""

    source: Literal["years_since_onset"]
    codes: Codes


Source = Annotated[Age | Gender | Measurement | Presence | Duration, Field(discriminator="source")]


class Contraindications(_Closed):
    """Codes match exactly: list every one that the record may use."""

    allergies: list[Code] = []
    conditions: list[Code] = Field(default=[], description="While they are active.")
    past_conditions: list[Code] = Field(default=[], description="Even after they have resolved.")
    medications: list[Code] = []


class Order(_Closed):
    code: Code
    display: DisplayName


class Arm(_Closed):
    medications: list[Code] = Field(default=[], description="Orders that mean this treatment.")
    order: Order | None = Field(default=None, description="The drug that a card offers to draft.")
    ruled_out_by: Contraindications = Contraindications()

    @property
    def drugs(self) -> list[str]:
        return [*self.medications, *([self.order.code] if self.order else [])]


class Binding(_Closed):
    """Ties a model or alias to FHIR R4."""

    model: Identifier = Field(description="A model's id or an alias.")
    title: DisplayName = Field(default="E-Learning", description="Each card's source.")
    description: DisplayName = "Which treatment is expected to suit this patient."
    outcome: DisplayName | None = Field(default=None, description="Its name and unit on a card.")
    model_outcome: DisplayName | None = Field(
        default=None,
        description="The model's outcome column, which `outcome` describes. "
        "A model of another is refused.",
    )
    only_for: list[Code] = Field(
        default=[], description="If any are listed, patients need one of these Conditions."
    )
    covariates: dict[str, Source] = Field(description="Each of the model's covariates.")
    treatments: dict[str, Arm] = Field(default={}, description="Each of its arms, or none.")
    include_medications: StrictBool = Field(
        default=False, description="Prefetch with `_include`, where orders refer to their drugs."
    )
