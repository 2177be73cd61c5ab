from fastapi.concurrency import run_in_threadpool

from elearn_service.api.evaluations.stored import StoredEvaluation, read_evaluations, store_result
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ModelName, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.store.models import find_model
from elearn_service.work.datasets import table_limits
from elearn_service.work.evaluation.schemas import EvaluationCreate, ModelEvaluation
from elearn_service.work.evaluation.scoring import score

router = api_router("models")


@router.post("/v1/models/{model}/evaluations", openapi_extra=needs("train"))
async def evaluate_model(
    request: EvaluationCreate, served: ModelDep, service: ServiceDep, caller: CallerDep
) -> ModelEvaluation:
    """The rule's value on another dataset, against the best single arm and observed care.

    The result is stored, and shown on the model's card.
    """
    limits = table_limits(service.settings)
    result = await service.run_limited(score, service.database, limits, served, request)
    await run_in_threadpool(store_result, service.database, caller, served, request, result)
    return result


@router.get("/v1/models/{model}/evaluations", openapi_extra=needs("recommend"))
def list_evaluations(
    model: ModelName, page: PageDep, service: ServiceDep, caller: CallerDep
) -> Page[StoredEvaluation]:
    """A model's evaluations on other datasets, newest first."""
    with service.database.read() as session:
        return read_evaluations(session, caller, find_model(session, caller, model).id, page)
