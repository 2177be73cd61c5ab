from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from elearn.findings import GainCurve
from elearn.results import Notice
from elearn_service.api.recommendations.schemas import DECISION_ID
from elearn_service.runtime.identifiers import Identifier

Amount = Annotated[float, Field(ge=0, le=1e18)]
_EXAMPLE: dict[str, Any] = {
    "dataset_id": "dataset_0663f1c2a4b7d0e5f6a7b8c9",
    "capacity": {"GLP-1 agonist": 100},
}


class AllocationCreate(BaseModel):
    """A cohort and its limits: a capacity, a budget with prices, or both."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [_EXAMPLE]})

    dataset_id: Identifier
    capacity: dict[str, Annotated[int, Field(ge=0, lt=2**53)]] | None = Field(
        default=None, description="The most patients by treatment; one left out has no limit."
    )
    budget: Amount | None = Field(default=None, description="For the whole cohort.")
    prices: dict[str, Amount] | None = Field(
        default=None, description="For one patient, by treatment; one left out is free."
    )
    id_column: str | None = Field(default=None, description="A column to return as each `id`.")
    set_aside: bool = Field(
        default=False,
        description="Whether rows that cannot be read, or are `unsupported`, are left for a person "
        "to decide. Otherwise the first kind refuses the cohort, and the second is allocated.",
    )


class AllocatedRow(BaseModel):
    row: int = Field(description="From 1, after the header and without empty rows.")
    id: str | None
    treatment: str = Field(description="Within the limits.")
    recommended: str = Field(description="Without them.")
    unsupported: bool = Field(description="Whether that is this patient's `confidence`.")
    decision_id: str | None = Field(default=None, description=DECISION_ID)


class SetAsideRow(BaseModel):
    row: int
    id: str | None
    reason: str


class Allocation(BaseModel):
    """Gains are means over the cohort, net of costs, against giving everyone `baseline`."""

    model_id: str
    dataset_id: str
    counts: dict[str, int] = Field(description="Patients by treatment.")
    spend: float | None = Field(description="In all; null without prices.")
    baseline: str = Field(description="The cheapest treatment, or one without a limit.")
    expected_gain: float = Field(description="As the model predicts; `curve` is held out.")
    expected_gain_without_limits: float
    shortfall: float = Field(description="No allocation's expected gain is higher by more.")
    curve: GainCurve | None = Field(
        description="From the model's study. Without prices, spend is the share of patients on a "
        "limited treatment. Null for a model stored before curves existed."
    )
    warnings: list[Notice]
    assignments: list[AllocatedRow]
    set_aside: list[SetAsideRow] = Field(default=[], description="Not among `assignments`.")
