"""What the routes of every kind of job share."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, TypeVar

from fastapi import Header
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import select

from elearn_service.api.plumbing.context import Service
from elearn_service.api.plumbing.paging import Page, PageRequest, read_page
from elearn_service.store.callers import Caller
from elearn_service.store.rows import JobRow, Status
from elearn_service.tables import StoredTable, TableLimits
from elearn_service.work.datasets import load_dataset, table_limits
from elearn_service.work.queue import jobs as store
from elearn_service.work.queue.schemas import JobCreate, Kind

AnyRequest = TypeVar("AnyRequest", bound=JobCreate)

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="Repeating a request with the same key returns the first one's job.",
    ),
]


async def submit(
    service: Service,
    caller: Caller,
    kind: Kind,
    request: AnyRequest,
    *,
    idempotency_key: str | None,
    check: Callable[[AnyRequest, StoredTable, TableLimits], None],
) -> JobRow:
    """Queue a job that `check` passes. Once this returns, the job cannot be lost."""
    max_queued = service.settings.max_queued_jobs

    def answer_early() -> JobRow | None:
        with service.database.read() as session:
            if earlier := store.find_repeat(session, caller, request, idempotency_key):
                return earlier
            store.require_room(session, max_queued)
        return None

    def check_and_add() -> JobRow:
        _, table = load_dataset(service.database, request.dataset_id, in_body=True)
        check(request, table, table_limits(service.settings))
        with service.database.write() as session:
            row = store.add_job(
                session,
                caller,
                kind,
                request,
                idempotency_key=idempotency_key,
                max_queued=max_queued,
            )
        service.dispatcher.announce()
        return row

    return await run_in_threadpool(answer_early) or await service.work_on_table(check_and_add)


def read_jobs(
    service: Service,
    kind: Kind,
    schema: type[store.AnyJob],
    page: PageRequest,
    status: Status | None,
) -> Page[store.AnyJob]:
    query = select(JobRow).filter_by(kind=kind)
    if status is not None:
        query = query.filter_by(status=status)
    with service.database.read() as session:
        return read_page(session, query, JobRow.id, page, partial(store.describe_job, schema))
