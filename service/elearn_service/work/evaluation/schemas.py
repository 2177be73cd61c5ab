from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from elearn.results import ExternalEvaluation
from elearn.survival_results import Measure
from elearn_service.runtime.identifiers import DisplayName, Identifier
from elearn_service.studies import DroppedRows, PropensitySpec
from elearn_service.studies.conditions import Where
from elearn_service.studies.spec import OtherOutcomeSpec
from elearn_service.work.queue.schemas import Job


class EvaluationSurvival(BaseModel):
    """How this dataset's times ended. The horizon and the measure default to the model's."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    status: str
    event: list[str] = Field(min_length=1)
    competing: list[str] | None = Field(default=None, description="Default: as trained.")
    start: str | None = None
    treated_at: str | None = None
    horizon: float | None = Field(default=None, gt=0, allow_inf_nan=False, strict=True)
    measure: Measure | None = None


class EvaluationCreate(BaseModel):
    """A dataset to score a rule on. A column that is not named is the one used in training."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"dataset_id": "dataset_0663f1c2a4b7d0e5f6a7b8c9"}]},
    )

    dataset_id: Identifier
    treatment: str | None = None
    outcome: str | None = None
    baseline: str | None = Field(default=None, description="Send null for none.")
    event: str | None = Field(
        default=None, coerce_numbers_to_str=True, description="Send null for none."
    )
    survival: EvaluationSurvival | None = None
    exposure: str | None = Field(default=None, description="For a model of a rate.")
    other_outcomes: list[OtherOutcomeSpec] | None = Field(
        default=None,
        description="The model's, by name, as this dataset holds them. Default: as in training, "
        "where it has their columns.",
    )
    weight: str | None = Field(default=None, description="Send null for none.")
    missing_outcomes: Literal["drop", "adjust"] | None = Field(
        default=None, description="Default: as trained."
    )
    patient_id: str | None = Field(default=None, description="Send null for none.")
    cluster: str | None = Field(default=None, description="Send null for none.")
    site: str | None = Field(default=None, description="Send null for none.")
    folds: str | None = Field(default=None, description="Never taken from training.")
    where: Where = Field(default={}, description="Default: as in training. Send {} for all rows.")
    adjust_for: list[str] = Field(
        default=[], description="Further columns that confound this dataset."
    )
    subgroups: list[str] = Field(
        default=[], description="Columns whose levels, or thirds, get their own performance."
    )
    propensity: PropensitySpec = Field(
        default=PropensitySpec(), description="For this dataset; never taken from training."
    )
    seed: int = Field(default=0, ge=0, lt=2**31)


class RecalibrationCreate(EvaluationCreate):
    """A new population, read as for an evaluation. `propensity` and `subgroups` play no part."""

    name: DisplayName | None = Field(default=None, description="A name for the new model.")


class ModelEvaluation(ExternalEvaluation):
    """A stored rule's value on a dataset. Gains are positive when better."""

    model_id: str
    dataset_id: str
    dropped_rows: DroppedRows


class EvaluationJob(Job):
    model_id: str
    request: dict[str, Any] = Field(description="The fields that were sent.")
    result: ModelEvaluation | None = Field(description="Set once the job has succeeded.")

    @classmethod
    def fields_from(cls, spec: dict[str, Any]) -> dict[str, Any]:
        where = {"where": spec["where"]} if "where" in spec else {}
        return {"model_id": spec["model_id"], "request": spec["sent"] | where}
