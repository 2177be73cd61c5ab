import re
from typing import Annotated

from fastapi import Header, Response

from elearn_service.api.evaluations.stored import StoredEvaluation, read_evaluations
from elearn_service.api.evaluations.waiting import evaluate
from elearn_service.api.jobs.routes import IdempotencyKey, add_following
from elearn_service.api.jobs.submission import submit
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ModelName, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, json_response, needs
from elearn_service.store.models import find_model
from elearn_service.work.evaluation.plans import Plan
from elearn_service.work.evaluation.schemas import (
    EvaluationCreate,
    EvaluationJob,
    ModelEvaluation,
    RecalibrationCreate,
)
from elearn_service.work.queue.jobs import describe_job
from elearn_service.work.training.schemas import TrainingJob

router = api_router("models")

Prefer = Annotated[
    str | None,
    Header(alias="Prefer", description="`respond-async` gives a job at once (RFC 7240)."),
]
_AS_A_JOB = {
    "model": EvaluationJob,
    "description": "With `Prefer: respond-async`. Poll `Location`.",
}


@router.post(
    "/v1/models/{model}/evaluations",
    response_model=ModelEvaluation,
    responses={202: _AS_A_JOB, **problems(409)},
    openapi_extra=needs("train"),
)
async def evaluate_model(
    request: EvaluationCreate,
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
    prefer: Prefer = None,
) -> ModelEvaluation | Response:
    """The rule's value, calibration, discrimination and ranking of benefit on another dataset.

    The result is stored, and shown in the model's report and card. A large one runs as a job,
    which goes on if the caller leaves.
    """
    plan = Plan.of(served, request)
    if "respond-async" not in re.split(r"[\s,;]+", (prefer or "").lower()):
        return await evaluate(service, caller, served, plan)
    job = await submit(service, caller, "evaluation", plan, idempotency_key=None)
    response = json_response(describe_job(EvaluationJob, job).model_dump(mode="json"))
    response.status_code = 202
    response.headers["Location"] = f"/v1/evaluation-jobs/{job.id}"
    response.headers["Preference-Applied"] = "respond-async"
    return response


@router.get("/v1/models/{model}/evaluations", openapi_extra=needs("recommend"))
def list_evaluations(
    model: ModelName, page: PageDep, service: ServiceDep, caller: CallerDep
) -> Page[StoredEvaluation]:
    """A model's evaluations on other datasets, newest first."""
    with service.database.read() as session:
        return read_evaluations(session, caller, find_model(session, caller, model).id, page)


@router.post("/v1/models/{model}/recalibrations", status_code=202, openapi_extra=needs("train"))
async def recalibrate_model(
    request: RecalibrationCreate,
    response: Response,
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
    key: IdempotencyKey = None,
) -> TrainingJob:
    """Refit the baseline's level and slope to another population, and keep the relative effects.

    Poll the address in `Location`. The job's `model_id` is a new model, which names its parent.
    """
    plan = Plan.of(served, request)
    job = await submit(service, caller, "recalibration", plan, idempotency_key=key)
    response.headers["Location"] = f"/v1/training-jobs/{job.id}"
    return describe_job(TrainingJob, job)


add_following(router, "evaluation", EvaluationJob, "its result")
