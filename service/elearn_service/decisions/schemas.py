"""An entry of the log, as it is read."""

from datetime import datetime
from typing import Any, Literal, Self

import orjson
from pydantic import BaseModel, Field

from elearn.model.answers import Confidence, PatientWarning
from elearn_service.runtime.errors import FieldError
from elearn_service.store.decision_rows import DecisionRow

Channel = Literal["single", "batch", "lookup", "cohort", "allocation", "bundle", "card"]


class ClinicianResponse(BaseModel):
    """The latest feedback on a card."""

    outcome: Literal["accepted", "overridden"]
    reason: str | None
    decided_at: datetime


class Decision(BaseModel):
    """One answer for one patient, as it was sent."""

    id: str = Field(description="The answer's `decision_id`.")
    created_at: datetime
    caller_id: str
    caller_name: str
    request_id: str | None
    channel: Channel = Field(description="The kind of request that asked.")
    patient: str | None = Field(description="As the caller named them, if it did.")
    model_id: str = Field(description="The model may have been deleted since.")
    binding_id: str | None
    binding_version: int | None = Field(description="As in the binding's history.")
    inputs: dict[str, Any] = Field(description="Each covariate, as it was given.")
    options: dict[str, Any] = Field(description="What else shaped the answer: excluded arms, say.")
    recommended: str | None = Field(description="For an allocation, the arm within its limits.")
    confidence: Confidence | None
    answer: dict[str, Any] | None = Field(description="Null if a record got no advice.")
    warnings: list[PatientWarning]
    obstacles: list[FieldError] = Field(description="Why a record got no advice.")
    card_id: str | None
    card: dict[str, Any] | None
    response: ClinicianResponse | None

    @classmethod
    def of(cls, row: DecisionRow, content: str) -> Self:
        stored = orjson.loads(content)
        answer = stored["answer"] or {}
        response = row.outcome and ClinicianResponse.model_validate(row, from_attributes=True)
        return cls(
            **{name: value for name, value in vars(row).items() if name in cls.model_fields},
            **stored,
            recommended=answer.get("treatment" if row.channel == "allocation" else "recommended"),
            confidence=answer.get("confidence"),
            warnings=answer.get("warnings", []),
            response=response or None,
        )
