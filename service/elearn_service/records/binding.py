"""A binding: where in a FHIR record each covariate of a model is, and what rules out an arm."""

from functools import cached_property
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

from elearn_service.records.codes.lists import (
    Code,
    Codes,
    CodesOrText,
    wanted_of,
    wanted_with_classes,
)
from elearn_service.records.codes.matching import Wanted
from elearn_service.records.codes.words import drug_names
from elearn_service.records.fhir.systems import with_canonical_system
from elearn_service.runtime.identifiers import DisplayName, Identifier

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


class Group(_Closed):
    """Results with any of these codes share one of the model's values."""

    codes: Codes = Field(min_length=1)
    value: Value


class _CodedSource(_Source):
    codes: Codes = Field(min_length=1)

    @cached_property
    def wanted(self) -> Wanted:
        return wanted_of(self.codes)


class Measurement(_CodedSource):
    """The latest final Observation, or component of one. Give `unit` or `values`."""

    source: Literal["observation"]
    panels: Codes = Field(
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
    values: dict[Annotated[DisplayName, AfterValidator(with_canonical_system)], Value] = Field(
        default={}, description="The model's value for each `system|code`, text, `true` or `false`."
    )
    groups: list[Group] = Field(default=[], description="Like `values`, for many codes at once.")

    @model_validator(mode="after")
    def _is_a_number_or_a_category(self) -> Self:
        is_category = bool(self.values or self.groups)
        if (self.unit is None) != is_category or (is_category and self.conversions):
            raise ValueError("give either `unit`, with any `conversions`, or `values`")
        if self.unit in self.conversions:
            raise ValueError("`conversions` may not list `unit` itself")
        return self

    @cached_property
    def categories(self) -> dict[str, set[Value]]:
        """The model's value for each result. One that has several is in conflict."""
        categories: dict[str, set[Value]] = {}
        for key, value in self.values.items():
            for spelling in {key, *Wanted.of([key]).codes}:
                categories.setdefault(spelling, set()).add(value)
        for group in self.groups:
            for code in wanted_of(group.codes).codes:
                categories.setdefault(code, set()).add(group.value)
        return categories


class Presence(_Source):
    """Whether the patient has an active Condition or medication, or ever had the Condition."""

    source: Literal["condition", "past_condition", "medication"]
    codes: CodesOrText = Field(min_length=1)
    present: Value = 1
    absent: Value = 0

    @cached_property
    def wanted(self) -> Wanted:
        return wanted_of(self.codes)


class Duration(_CodedSource):
    """Years since the earliest onset of an active Condition."""

    source: Literal["years_since_onset"]


Source = Annotated[Age | Gender | Measurement | Presence | Duration, Field(discriminator="source")]


class Contraindications(_Closed):
    """List every code that the record may use, and as `text` the words that it may use."""

    allergies: CodesOrText = Field(default=[], description="Beside the arm's own drugs.")
    conditions: CodesOrText = Field(default=[], description="While they are active.")
    past_conditions: CodesOrText = Field(default=[], description="Even once resolved.")
    medications: CodesOrText = []

    @cached_property
    def wanted(self) -> dict[str, Wanted]:
        return {kind: wanted_with_classes(getattr(self, kind)) for kind in type(self).model_fields}


class Order(_Closed):
    code: Code
    display: DisplayName


class Arm(_Closed):
    medications: CodesOrText = Field(
        default=[], description="Ingredients, products and brands that mean this treatment."
    )
    order: Order | None = Field(default=None, description="The drug that a card offers to draft.")
    ruled_out_by: Contraindications = Contraindications()

    @cached_property
    def drugs(self) -> Wanted:
        listed = wanted_with_classes(self.medications)
        if self.order is None:
            return listed
        return listed | Wanted.of([self.order.code], drug_names(self.order.display))

    @cached_property
    def allergens(self) -> Wanted:
        return self.drugs | self.ruled_out_by.wanted["allergies"]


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
    only_for: Codes = Field(
        default=[], description="If any are listed, patients need one of these Conditions."
    )
    covariates: dict[str, Source] = Field(description="Each of the model's covariates.")
    treatments: dict[str, Arm] = Field(default={}, description="Each of its arms, or none.")
    include_medications: StrictBool = Field(
        default=False, description="Prefetch with `_include`, where orders refer to their drugs."
    )
    client: Literal["standard", "epic"] = Field(
        default="standard", description="The health record whose habits the cards follow."
    )
    discovery: Literal["both", "one_id", "id_for_each_hook"] = Field(
        default="both", description="Under which ids discovery lists the hooks."
    )

    @cached_property
    def population(self) -> Wanted:
        return wanted_of(self.only_for)

    def with_drug_names(self, wanted: Wanted) -> Wanted:
        """A list of drugs also goes by the names of each arm whose drug it holds."""
        for arm in self.treatments.values():
            if not arm.drugs.codes.isdisjoint(wanted.codes):
                wanted |= Wanted(names=arm.drugs.names)
        return wanted
