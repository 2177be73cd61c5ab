"""The same routes for each kind of job."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Response

from elearn_service.api.jobs.submission import submit
from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep, read_page
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.store.rows import JobRow, Status
from elearn_service.work.comparison.schemas import ComparisonJob, ComparisonJobCreate
from elearn_service.work.queue.jobs import cancel_job, describe_job, find_job, jobs_of, remove_job
from elearn_service.work.queue.schemas import Job, JobCreate, Kind
from elearn_service.work.training.schemas import TrainingJob, TrainingJobCreate

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="Repeating a request with the same key returns the first one's job.",
    ),
]


def add_submission(
    router: APIRouter, kind: Kind, asked: type[JobCreate], shown: type[Job], purpose: str
) -> None:
    @router.post(
        f"/v1/{kind}-jobs",
        name=f"create_{kind}_job",
        status_code=202,
        description=f"{purpose} Poll the address in `Location` for the result.",
        response_model=shown,
        openapi_extra=needs("train"),
    )
    async def create(
        request: asked,  # type: ignore[valid-type]
        response: Response,
        service: ServiceDep,
        caller: CallerDep,
        key: IdempotencyKey = None,
    ) -> Job:
        row = await submit(service, caller, kind, request, idempotency_key=key)
        response.headers["Location"] = f"/v1/{kind}-jobs/{row.id}"
        return describe_job(shown, row)


def add_following(router: APIRouter, kind: Kind, shown: type[Job], result: str) -> None:
    """The routes that list, read, cancel and delete jobs of this kind."""
    path = f"/v1/{kind}-jobs"
    route = partial(router.api_route, openapi_extra=needs("train"), response_model=shown)
    describe = partial(describe_job, shown)

    @route(
        path,
        name=f"list_{kind}_jobs",
        response_model=Page[shown],  # type: ignore[valid-type]
        description=f"{kind.capitalize()} jobs, newest first.",
    )
    def read_many(
        page: PageDep, service: ServiceDep, caller: CallerDep, status: Status | None = None
    ) -> Page[Job]:
        query = jobs_of(caller, kind).filter_by(**{"status": status} if status else {})
        with service.database.read() as session:
            return read_page(session, query, JobRow.id, page, describe)

    @route(
        f"{path}/{{job_id}}",
        name=f"get_{kind}_job",
        description=f"A job's progress, and in the end {result} or its error.",
    )
    def read_one(job_id: str, service: ServiceDep, caller: CallerDep) -> Job:
        with service.database.read() as session:
            return describe(find_job(session, caller, kind, job_id))

    @route(
        f"{path}/{{job_id}}/cancel",
        methods=["POST"],
        name=f"cancel_{kind}_job",
        responses=problems(409),
    )
    def cancel(job_id: str, service: ServiceDep, caller: CallerDep) -> Job:
        """Stop a job that is queued or running. It leaves no result."""
        return describe(
            service.database.erase(lambda session: cancel_job(session, caller, kind, job_id))
        )

    @router.delete(
        f"{path}/{{job_id}}",
        name=f"delete_{kind}_job",
        status_code=204,
        responses=problems(409),
        openapi_extra=needs("train"),
    )
    def delete(job_id: str, service: ServiceDep, caller: CallerDep) -> None:
        """Delete a job that has ended, and free its Idempotency-Key. Any model stays."""
        service.database.erase(lambda session: remove_job(session, caller, kind, job_id))


training_router = api_router("training")
add_submission(
    training_router, "training", TrainingJobCreate, TrainingJob, "Train a model in the background."
)
add_following(training_router, "training", TrainingJob, "its model")

comparison_router = api_router("comparisons")
add_submission(
    comparison_router,
    "comparison",
    ComparisonJobCreate,
    ComparisonJob,
    "Evaluate several methods on the same folds, in the background. No model is stored.",
)
add_following(
    comparison_router, "comparison", ComparisonJob, "each method's value and their differences,"
)
