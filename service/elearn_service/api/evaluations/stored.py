"""Evaluations as they are kept and listed."""

from datetime import datetime
from functools import partial
from typing import Any

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn_service.api.plumbing.paging import Page, PageRequest, read_page
from elearn_service.store.callers import Caller
from elearn_service.store.datasets import reaches_dataset
from elearn_service.store.rows import EvaluationRow
from elearn_service.work.evaluation.schemas import ModelEvaluation

_WITHHELD = "Null for a key that does not reach the dataset."


class StoredEvaluation(ModelEvaluation):
    """An evaluation, with who asked for it and how. It outlives its dataset."""

    id: str
    created_at: datetime
    caller_name: str
    dataset_id: str | None = Field(description=_WITHHELD)  # type: ignore[assignment]
    dataset_name: str | None = Field(description=_WITHHELD)
    request: dict[str, Any] | None = Field(description=f"The fields that were sent. {_WITHHELD}")


def read_evaluations(
    session: Session, caller: Caller, model_id: str, page: PageRequest
) -> Page[StoredEvaluation]:
    query = select(EvaluationRow).filter_by(model_id=model_id)
    return read_page(session, query, EvaluationRow.id, page, partial(_describe, session, caller))


def _describe(session: Session, caller: Caller, row: EvaluationRow) -> StoredEvaluation:
    """Whoever may use a model sees every result, since a bad one matters most."""
    source = {
        "dataset_id": row.dataset_id,
        "dataset_name": row.dataset_name,
        "request": row.request,
    }
    is_shown = not caller.is_limited or reaches_dataset(session, caller, row.dataset_id)
    origin = {"id": row.id, "created_at": row.created_at, "caller_name": row.caller_name}
    return StoredEvaluation.model_validate(
        row.result | origin | (source if is_shown else dict.fromkeys(source))
    )
