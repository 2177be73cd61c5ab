from functools import partial
from typing import Annotated

from fastapi import Query, Response
from starlette.concurrency import run_in_threadpool

from elearn_service.answering.event import Occasion
from elearn_service.api.allocations.allocating import allocate
from elearn_service.api.allocations.schemas import Allocation, AllocationCreate
from elearn_service.api.cohorts.export import Format
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ServiceDep
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.api.recommendations.routes import Practice
from elearn_service.store.audit import record

router = api_router("recommendations")


@router.post(
    "/v1/models/{model}/allocations",
    response_model=Allocation,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=needs("train"),
)
async def allocate_cohort(
    request: AllocationCreate,
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
    practice: Practice = False,
    file_format: Annotated[
        Format, Query(alias="format", description="CSV has only rows.")
    ] = "json",
) -> Response:
    """The best assignment of a cohort within a capacity or a budget."""
    content = await service.answers.give_many(
        Occasion(served, caller, "allocation", practice),
        service.run_limited,
        partial(allocate, request=request, file_format=file_format),
    )

    def record_export() -> None:
        with service.database.write() as session:
            record(session, caller, "cohort.allocated", request.dataset_id, model_id=served.id)

    await run_in_threadpool(record_export)
    if file_format == "csv":
        saved_as = {"Content-Disposition": 'attachment; filename="allocation.csv"'}
        return Response(content, media_type="text/csv", headers=saved_as)
    return Response(content, media_type="application/json")
