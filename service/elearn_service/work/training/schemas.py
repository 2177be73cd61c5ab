from typing import Any

from pydantic import ConfigDict, Field

from elearn.display import Display
from elearn_service.runtime.identifiers import DisplayName
from elearn_service.work.queue.schemas import Job, JobCreate
from elearn_service.work.training.options import MethodSpec

EXAMPLE: dict[str, Any] = {
    "dataset_id": "dataset_0663f1c2a4b7d0e5f6a7b8c9",
    "treatment": "arms",
    "outcome": "cd420",
    "baseline": "cd40",
    "direction": "maximize",
    "covariates": ["age", "wtkg", "cd40"],
    "propensity": {"kind": "randomized"},
}


class TrainingJobCreate(MethodSpec, JobCreate):
    """What to learn, from which columns. An unknown field is refused."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    name: DisplayName | None = Field(default=None, description="A name for the model.")
    reference: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="The arm that average effects are measured against. Default: the first.",
    )
    subgroups: list[str] = Field(
        default=[], description="Columns whose levels, or thirds, get their own average effects."
    )
    display: Display = Field(
        default=Display(), description="Names and units for readers. Default: the file's labels."
    )

    def shared_options(self) -> dict[str, Any]:
        return super().shared_options() | {"reference": self.reference, "subgroups": self.subgroups}

    def named_columns(self) -> list[tuple[str, str]]:
        variances = [("variance", name) for name in self.variance_columns().values()]
        subgroups = [("subgroups", name) for name in self.further_columns()]
        return [*super().named_columns(), *variances, *subgroups]

    def further_columns(self) -> list[str]:
        return [name for name in dict.fromkeys(self.subgroups) if name not in self.covariates]


class TrainingJob(Job):
    model_id: str | None = Field(description="Set once the job has succeeded.")
    parent_id: str | None = Field(default=None, description="The model that it recalibrates.")
    request: TrainingJobCreate = Field(
        description="For a recalibration, the columns that it reads."
    )

    @classmethod
    def fields_from(cls, spec: dict[str, Any]) -> dict[str, Any]:
        request = {name: spec[name] for name in spec if name in TrainingJobCreate.model_fields}
        return {"request": request, "parent_id": spec.get("model_id")}
