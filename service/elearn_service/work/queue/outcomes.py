"""The ways in which one attempt at a job can end."""

from io import BytesIO
from typing import TYPE_CHECKING, Any, Self

import polars as pl
from pydantic import BaseModel

from elearn_service.runtime.errors import ApiError
from elearn_service.tables.storage import ROW_GROUP_SIZE
from elearn_service.work.evaluation.schemas import ModelEvaluation
from elearn_service.work.queue.schemas import JobError
from elearn_service.work.training.facts import ModelFacts

if TYPE_CHECKING:
    from elearn import FittedModel


class Trained(BaseModel):
    document: str
    facts: ModelFacts
    used_rows: bytes  # as Parquet

    @classmethod
    def of(cls, model: "FittedModel", used_rows: pl.DataFrame) -> Self:
        used_rows.write_parquet(parquet := BytesIO(), row_group_size=ROW_GROUP_SIZE)
        facts = ModelFacts.of(model)
        return cls(document=model.to_json(), facts=facts, used_rows=parquet.getvalue())


class Compared(BaseModel):
    result: dict[str, Any]


class Evaluated(BaseModel):
    result: ModelEvaluation
    request: dict[str, Any]  # as it may be kept


class Failed(BaseModel):
    """Another attempt would end the same way."""

    error: JobError


class Interrupted(BaseModel):
    """The job goes back to the queue. Without a `setback`, that costs it no attempt."""

    setback: JobError | None = None


Outcome = Trained | Compared | Evaluated | Failed | Interrupted


def job_error(error: ApiError) -> JobError:
    return JobError(code=error.code, message=error.detail, errors=error.errors)
