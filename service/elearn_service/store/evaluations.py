"""Models' evaluations in the database."""

from typing import Any

from sqlalchemy.orm import Session

from elearn_service.runtime.identifiers import new_id
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.datasets import find_dataset
from elearn_service.store.models import no_such_model
from elearn_service.store.rows import EvaluationRow, ModelRow


def add_evaluation(
    session: Session,
    caller: Caller,
    request: dict[str, Any],
    result: dict[str, Any],
) -> None:
    model_id = result["model_id"]
    dataset = find_dataset(session, result["dataset_id"], in_body=True)
    if session.get(ModelRow, model_id, with_for_update={"read": True}) is None:
        raise no_such_model(model_id)  # it was deleted while it was being evaluated
    row = EvaluationRow(
        id=new_id("evaluation"),
        model_id=model_id,
        dataset_id=dataset.id,
        dataset_name=dataset.name,
        caller_name=caller.name,
        request=request,
        result=result,
    )
    session.add(row)
    session.flush()
    record(
        session, caller, "model.evaluated", model_id, dataset_id=dataset.id, evaluation_id=row.id
    )
