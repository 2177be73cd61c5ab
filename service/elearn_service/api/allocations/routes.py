from functools import partial

from fastapi import Response
from starlette.concurrency import run_in_threadpool

from elearn_service.answering.event import Occasion
from elearn_service.api.allocations.allocating import allocate
from elearn_service.api.allocations.schemas import Allocation, AllocationCreate
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ServiceDep
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.api.recommendations.routes import Practice
from elearn_service.store.audit import record

router = api_router("recommendations")


@router.post(
    "/v1/models/{model}/allocations", response_model=Allocation, openapi_extra=needs("train")
)
async def allocate_cohort(
    request: AllocationCreate,
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
    practice: Practice = False,
) -> Response:
    """The best assignment of a cohort within a capacity or a budget."""
    content = await service.answers.give_many(
        Occasion(served, caller, "allocation", practice),
        service.run_limited,
        partial(allocate, request=request),
    )

    def record_export() -> None:
        with service.database.write() as session:
            record(session, caller, "cohort.allocated", request.dataset_id, model_id=served.id)

    await run_in_threadpool(record_export)
    return Response(content, media_type="application/json")
