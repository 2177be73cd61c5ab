from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from elearn.model.answers import (
    Confidence,
    Driver,
    Margin,
    OutcomeAnswer,
    PatientWarning,
    TreatmentEffect,
)
from elearn.model.others.tradeoffs import parse_tradeoffs
from elearn_service.api.recommendations.schemas import DECISION_ID, PRACTICE, TRADEOFF
from elearn_service.runtime.errors import FieldError
from elearn_service.runtime.identifiers import Identifier, PatientId


class _Query(BaseModel):
    # Ignoring a misspelt `_exclude` could recommend a contraindicated arm.
    model_config = ConfigDict(extra="forbid")

    dataset_id: Identifier
    exclude: list[str] = Field(
        default=[], alias="_exclude", description="A contraindicated arm; repeat it for several."
    )
    level: float = Field(
        default=0.95, gt=0, lt=1, alias="_level", description="The intervals' confidence level."
    )
    reference: str | None = Field(
        default=None, alias="_reference", description="An arm to give each arm's contrast with."
    )
    tradeoff: list[str] = Field(default=[], alias="_tradeoff", description=TRADEOFF)
    practice: bool = Field(default=False, alias="_practice", description=PRACTICE)

    @property
    def options(self) -> dict[str, object]:
        """What shapes an answer, for its entry in the decision log."""
        options = self.model_dump(include={"dataset_id", "exclude", "level", "reference"})
        return options | {"tradeoffs": parse_tradeoffs(self.tradeoff)} if self.tradeoff else options


class PatientQuery(_Query):
    id_column: str = Field(description="The column in which to look for the patient.")
    patient: PatientId | None = Field(
        default=None, alias="_patient", description="For the decision log. Default: the row's id."
    )


class CohortQuery(_Query):
    id_column: str | None = Field(default=None, description="A column to return as each `id`.")
    format: Literal["json", "csv"] | None = Field(
        default=None, description="Default: `csv` if `Accept` asks for `text/csv`, else `json`."
    )
    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,9}$")] | None = Field(
        default=None, description="A page's `next_cursor`. For JSON only."
    )
    limit: int = Field(default=100, ge=1, le=1000, description="For JSON only.")


class CohortRow(BaseModel):
    """One row's recommendation. A row that cannot be read has an `error` and nothing else."""

    row: int = Field(description="From 1, after the header and without empty rows.")
    id: str | None
    model_id: str
    recommended: str | None
    confidence: Confidence | None
    treatments: list[TreatmentEffect]
    margin: Margin | None
    drivers: list[Driver]
    other_outcomes: list[OutcomeAnswer] | None = None
    warnings: list[PatientWarning]
    error: FieldError | None
    decision_id: str | None = Field(default=None, description=DECISION_ID)
