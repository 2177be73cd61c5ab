"""From a request to a queued job."""

from fastapi.concurrency import run_in_threadpool

from elearn_service.api.plumbing.context import Service
from elearn_service.store.callers import Caller
from elearn_service.store.datasets import find_dataset
from elearn_service.store.rows import JobRow
from elearn_service.work.datasets import table_limits
from elearn_service.work.jobs import check_job
from elearn_service.work.queue.jobs import add_job, find_repeat, require_room
from elearn_service.work.queue.schemas import JobCreate, Kind
from elearn_service.work.selections import require_values


async def submit(
    service: Service, caller: Caller, kind: Kind, request: JobCreate, *, idempotency_key: str | None
) -> JobRow:
    """Queue a job that passes its checks. Once this returns, the job cannot be lost."""
    require_values(request.where)
    database, max_queued = service.database, service.settings.max_queued_jobs

    def answer_early() -> JobRow | None:
        with database.read() as session:
            if earlier := find_repeat(session, caller, request, idempotency_key):
                return earlier
            require_room(session, max_queued)
            find_dataset(session, request.dataset_id, in_body=True)
        return None

    def add() -> JobRow:
        with database.write() as session:
            return add_job(
                session,
                caller,
                kind,
                request,
                idempotency_key=idempotency_key,
                max_queued=max_queued,
            )

    if earlier := await run_in_threadpool(answer_early):
        return earlier
    await service.lanes.submissions.run(
        check_job,
        database,
        table_limits(service.settings),
        kind,
        request,
        max_level_effects=service.settings.max_level_effects,
        max_memory_bytes=service.settings.max_job_memory_bytes,
    )
    row = await run_in_threadpool(add)
    service.dispatcher.announce()
    return row
