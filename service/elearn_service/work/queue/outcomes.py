"""The ways in which one attempt at a job can end."""

from typing import Any, Literal

from pydantic import BaseModel

from elearn_service.work.queue.schemas import JobError
from elearn_service.work.training.facts import ModelFacts


class Trained(BaseModel):
    type: Literal["trained"] = "trained"
    document: str
    facts: ModelFacts


class Compared(BaseModel):
    type: Literal["compared"] = "compared"
    result: dict[str, Any]


class Failed(BaseModel):
    """Another attempt would end the same way."""

    type: Literal["failed"] = "failed"
    error: JobError


class Interrupted(BaseModel):
    """The job goes back to the queue. Only a crash counts as one of its attempts."""

    type: Literal["interrupted"] = "interrupted"
    crash: str | None = None


Outcome = Trained | Compared | Failed | Interrupted


def failed(code: str, message: str) -> Failed:
    return Failed(error=JobError(code=code, message=message))
