from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field, FiniteFloat

from elearn_service.runtime.errors import FieldError
from elearn_service.runtime.identifiers import Identifier
from elearn_service.store.rows import Status
from elearn_service.studies import StudySpec

Kind = Literal["training", "recalibration", "comparison", "evaluation"]


class JobCreate(StudySpec):
    """What every job says: the data, and the part that each column plays."""

    dataset_id: Identifier
    seed: int = Field(default=0, ge=0, lt=2**31, description="The same seed gives the same result.")
    costs: dict[str, FiniteFloat] | None = Field(
        default=None,
        description="By treatment, in the outcome's units; one that is left out costs nothing. "
        "They change the choice and the margin, not the effects.",
    )

    def shared_options(self) -> dict[str, Any]:
        """Keyword arguments for `elearn.make_learner` that hold for every method of the job."""
        return {"random_state": self.seed, "costs": self.costs}


class Progress(BaseModel):
    stage: str = Field(description="For people; the words may change.")
    fraction: float = Field(ge=0, le=1)


class JobError(BaseModel):
    """Why a job failed."""

    code: str = Field(examples=["time_limit"])
    message: str
    errors: list[FieldError] = []


class Job(BaseModel):
    id: str
    status: Status
    progress: Progress
    error: JobError | None
    dataset_id: str
    attempts: int = Field(description="Above 1 if a worker was lost and the job ran again.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @classmethod
    def fields_from(cls, spec: dict[str, Any]) -> dict[str, Any]:
        """What is shown of the stored request."""
        return {"request": spec}
