from elearn_service.api.plumbing.context import ModelDep, ServiceDep
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.work.datasets import table_limits
from elearn_service.work.evaluation.schemas import EvaluationCreate, ModelEvaluation
from elearn_service.work.evaluation.scoring import score

router = api_router("models")


@router.post("/v1/models/{model}/evaluations", openapi_extra=needs("train"))
async def evaluate_model(
    request: EvaluationCreate, served: ModelDep, service: ServiceDep
) -> ModelEvaluation:
    """The rule's value on another dataset, against the best single arm and observed care."""
    limits = table_limits(service.settings)
    return await service.run_limited(score, service.database, limits, served, request)
