from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from elearn_service.runtime.errors import FieldError
from elearn_service.runtime.identifiers import Identifier
from elearn_service.store.rows import Status
from elearn_service.studies import StudySpec

Kind = Literal["training", "comparison"]


class JobCreate(StudySpec):
    """What every job says: the data, and the part that each column plays."""

    dataset_id: Identifier
    seed: int = Field(default=0, ge=0, lt=2**31, description="The same seed gives the same result.")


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
