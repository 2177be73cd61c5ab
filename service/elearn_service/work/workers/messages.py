"""What a training process and its parent tell each other, one JSON object a line."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, TypeAdapter

from elearn_service.tables import TableLimits
from elearn_service.work.queue.outcomes import Outcome
from elearn_service.work.queue.schemas import Progress


class Setup(BaseModel):
    """The first line to the process."""

    database_url: str
    log_level: str
    limits: TableLimits
    n_threads: int


class Assignment(BaseModel):
    kind: str
    spec: dict[str, Any]
    request_id: str | None


class Ready(BaseModel):
    """The first line from the process, once it has warmed up."""

    type: Literal["ready"] = "ready"


class Working(Progress):
    type: Literal["working"] = "working"


Reply = Ready | Working | Outcome
REPLY: TypeAdapter[Reply] = TypeAdapter(Annotated[Reply, Field(discriminator="type")])


def as_line(message: BaseModel) -> bytes:
    return message.model_dump_json().encode() + b"\n"
