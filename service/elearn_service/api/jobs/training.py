from fastapi import Response

from elearn_service.api.jobs.submission import IdempotencyKey, read_jobs, submit
from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.store.rows import Status
from elearn_service.work.queue.jobs import cancel_job, describe_job, find_job
from elearn_service.work.training.fitting import check_training
from elearn_service.work.training.schemas import TrainingJob, TrainingJobCreate

router = api_router("training")


@router.post(
    "/v1/training-jobs", status_code=202, responses=problems(429), openapi_extra=needs("train")
)
async def create_training_job(
    request: TrainingJobCreate,
    response: Response,
    service: ServiceDep,
    caller: CallerDep,
    key: IdempotencyKey = None,
) -> TrainingJob:
    """Train a model in the background. Poll the address in `Location` for the result."""
    row = await submit(
        service, caller, "training", request, idempotency_key=key, check=check_training
    )
    response.headers["Location"] = f"/v1/training-jobs/{row.id}"
    return describe_job(TrainingJob, row)


@router.get("/v1/training-jobs", openapi_extra=needs("train"))
def list_training_jobs(
    page: PageDep, service: ServiceDep, status: Status | None = None
) -> Page[TrainingJob]:
    """Training jobs, newest first."""
    return read_jobs(service, "training", TrainingJob, page, status)


@router.get("/v1/training-jobs/{job_id}", openapi_extra=needs("train"))
def get_training_job(job_id: str, service: ServiceDep) -> TrainingJob:
    """A job's progress, and in the end its model or its error."""
    with service.database.read() as session:
        return describe_job(TrainingJob, find_job(session, "training", job_id))


@router.post(
    "/v1/training-jobs/{job_id}/cancel", responses=problems(409), openapi_extra=needs("train")
)
def cancel_training_job(job_id: str, service: ServiceDep, caller: CallerDep) -> TrainingJob:
    """Stop a job that is queued or running. It leaves no model."""
    with service.database.write() as session:
        return describe_job(TrainingJob, cancel_job(session, caller, "training", job_id))
