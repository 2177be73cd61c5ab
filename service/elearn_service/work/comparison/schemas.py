from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator

from elearn.results import Comparison
from elearn_service.runtime.identifiers import DisplayName
from elearn_service.studies import DroppedRows
from elearn_service.work.queue.schemas import Job, JobCreate
from elearn_service.work.training.options import MethodSpec
from elearn_service.work.training.schemas import EXAMPLE

_EXAMPLE: dict[str, Any] = EXAMPLE | {
    "methods": [{"method": "e_learning"}, {"method": "q_learning"}]
}


class ComparedMethod(MethodSpec):
    name: DisplayName | None = Field(default=None, description="Default: the method.")

    @property
    def label(self) -> str:
        return self.name or self.method


class ComparisonJobCreate(JobCreate):
    """The columns, as for training, and the methods to compare."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    methods: list[ComparedMethod] = Field(min_length=2, max_length=20)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({each.label for each in self.methods}) < len(self.methods):
            raise ValueError("two of `methods` have the same name; give each its own `name`")
        return self

    def named_columns(self) -> list[tuple[str, str]]:
        names = {name for each in self.methods for name in each.variance_columns().values()}
        return [*super().named_columns(), *(("variance", name) for name in sorted(names))]


class ComparisonResult(Comparison):
    dropped_rows: DroppedRows


class ComparisonJob(Job):
    result: ComparisonResult | None = Field(description="Set once the job has succeeded.")
    request: ComparisonJobCreate
