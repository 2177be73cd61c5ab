from fastapi import Response

from elearn_service.api.jobs.submission import IdempotencyKey, read_jobs, submit
from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.store.rows import Status
from elearn_service.work.comparison.comparing import check_comparison
from elearn_service.work.comparison.schemas import ComparisonJob, ComparisonJobCreate
from elearn_service.work.queue.jobs import cancel_job, describe_job, find_job

router = api_router("comparisons")


@router.post(
    "/v1/comparison-jobs", status_code=202, responses=problems(429), openapi_extra=needs("train")
)
async def create_comparison_job(
    request: ComparisonJobCreate,
    response: Response,
    service: ServiceDep,
    caller: CallerDep,
    key: IdempotencyKey = None,
) -> ComparisonJob:
    """Evaluate several methods on the same folds, in the background. No model is stored."""
    row = await submit(
        service, caller, "comparison", request, idempotency_key=key, check=check_comparison
    )
    response.headers["Location"] = f"/v1/comparison-jobs/{row.id}"
    return describe_job(ComparisonJob, row)


@router.get("/v1/comparison-jobs", openapi_extra=needs("train"))
def list_comparison_jobs(
    page: PageDep, service: ServiceDep, status: Status | None = None
) -> Page[ComparisonJob]:
    """Comparison jobs, newest first."""
    return read_jobs(service, "comparison", ComparisonJob, page, status)


@router.get("/v1/comparison-jobs/{job_id}", openapi_extra=needs("train"))
def get_comparison_job(job_id: str, service: ServiceDep) -> ComparisonJob:
    """A comparison's progress, and in the end each method's value and their differences."""
    with service.database.read() as session:
        return describe_job(ComparisonJob, find_job(session, "comparison", job_id))


@router.post(
    "/v1/comparison-jobs/{job_id}/cancel", responses=problems(409), openapi_extra=needs("train")
)
def cancel_comparison_job(job_id: str, service: ServiceDep, caller: CallerDep) -> ComparisonJob:
    """Stop a comparison that is queued or running."""
    with service.database.write() as session:
        return describe_job(ComparisonJob, cancel_job(session, caller, "comparison", job_id))
