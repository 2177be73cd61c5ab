"""The ways in which one attempt at a job can end."""

from typing import Any

from pydantic import BaseModel

from elearn_service.runtime.errors import ApiError
from elearn_service.work.queue.schemas import JobError
from elearn_service.work.training.facts import ModelFacts


class Trained(BaseModel):
    document: str
    facts: ModelFacts


class Compared(BaseModel):
    result: dict[str, Any]


class Failed(BaseModel):
    """Another attempt would end the same way."""

    error: JobError


class Interrupted(BaseModel):
    """The job goes back to the queue. Without a `setback`, that costs it no attempt."""

    setback: JobError | None = None


Outcome = Trained | Compared | Failed | Interrupted


def job_error(error: ApiError) -> JobError:
    return JobError(code=error.code, message=error.detail, errors=error.errors)
