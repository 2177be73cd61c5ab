"""An evaluation for a caller who waits for its result, whether it runs here or as a job."""

import asyncio
import time

from fastapi.concurrency import run_in_threadpool

from elearn_service.api.jobs.submission import submit
from elearn_service.api.plumbing.context import Service
from elearn_service.runtime.errors import ApiError
from elearn_service.store.callers import Caller
from elearn_service.store.datasets import find_dataset
from elearn_service.store.evaluations import add_evaluation
from elearn_service.store.rows import UNFINISHED, JobRow
from elearn_service.work.datasets import table_limits
from elearn_service.work.evaluation.plans import Plan
from elearn_service.work.evaluation.schemas import ModelEvaluation
from elearn_service.work.evaluation.scoring import score
from elearn_service.work.queue.jobs import cancel_job, find_job
from elearn_service.work.queue.schemas import JobError
from elearn_service.work.served import ServedModel

_POLL_SECONDS = 0.25
# What the same failure gives when the evaluation is not a job.
_STATUSES = {"model_not_found": 404, "time_limit": 413, "memory_limit": 413, "internal_error": 500}


async def evaluate(
    service: Service, caller: Caller, served: ServedModel, plan: Plan
) -> ModelEvaluation:
    """A large one goes to a worker, unless none is free: it must not wait hours for a training."""
    if await run_in_threadpool(_is_large, service, plan.dataset_id):
        job = await submit(service, caller, "evaluation", plan, idempotency_key=None)
        if (ended := await _ended(service, caller, job)) is not None:
            return _result_of(ended)
    found = await service.run_limited(score, served, table_limits(service.settings), plan)

    def store() -> None:
        with service.database.write() as session:
            add_evaluation(session, caller, found.request, found.result.model_dump(mode="json"))

    await run_in_threadpool(store)
    return found.result


def _is_large(service: Service, dataset_id: str) -> bool:
    with service.database.read() as session:
        n_rows = find_dataset(session, dataset_id, in_body=True).n_rows
    return n_rows > service.settings.max_direct_evaluation_rows


async def _ended(service: Service, caller: Caller, job: JobRow) -> JobRow | None:
    """None if no worker took the job in time, and it was withdrawn."""
    deadline, job_id = time.monotonic() + service.settings.max_wait_seconds, job.id

    def look() -> JobRow:
        with service.database.read() as session:
            return find_job(session, caller, "evaluation", job_id)

    def withdraw() -> bool:
        with service.database.write() as session:
            if find_job(session, caller, "evaluation", job_id, lock=True).status != "queued":
                return False
            cancel_job(session, caller, "evaluation", job_id)
            return True

    while job.status in UNFINISHED:
        is_overdue = job.status == "queued" and time.monotonic() > deadline
        if is_overdue and await run_in_threadpool(withdraw):
            return None
        await asyncio.sleep(_POLL_SECONDS)
        job = await run_in_threadpool(look)
    return job


def _result_of(job: JobRow) -> ModelEvaluation:
    if job.status == "cancelled":
        raise ApiError(409, "job_cancelled", f"The evaluation's job {job.id} was cancelled.")
    if job.error is not None:
        error = JobError.model_validate(job.error)
        status = _STATUSES.get(error.code, 422 if error.errors else 503)
        raise ApiError(status, error.code, error.message, error.errors)
    return ModelEvaluation.model_validate(job.result)
