from elearn_service.api.cards.descriptions import describe_card
from elearn_service.api.cards.schemas import ApprovalCreate, CardUpdate, ModelCard
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ModelName, ServiceDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.runtime.errors import invalid_field
from elearn_service.store import cards as store
from elearn_service.store.models import claim_model, find_model
from elearn_service.work.served import ServedModel

router = api_router("models")


@router.get("/v1/models/{model}/card", openapi_extra=needs("recommend"))
def get_model_card(served: ModelDep, service: ServiceDep, caller: CallerDep) -> ModelCard:
    """What the model is for and who approved it, beside its performance and evaluations."""
    with service.database.read() as session:
        return describe_card(session, caller, find_model(session, caller, served.id), served)


@router.put("/v1/models/{model}/card", responses=problems(409), openapi_extra=needs("train"))
def set_model_card(
    card: CardUpdate, served: ModelDep, service: ServiceDep, caller: CallerDep
) -> ModelCard:
    """Write a model's card. Changing it withdraws the model's approval."""
    _require_covariates(card, served)
    needs_approval = service.settings.require_approval
    with service.database.write() as session:
        row = claim_model(session, caller, served.id)
        written = card.model_dump(mode="json")
        store.write_card(session, caller, row, written, needs_approval=needs_approval)
        return describe_card(session, caller, row, served)


@router.post("/v1/models/{model}/approval", openapi_extra=needs("admin"))
def approve_model(
    served: ModelDep, service: ServiceDep, caller: CallerDep, request: ApprovalCreate | None = None
) -> ModelCard:
    """Sign off a model and its card, in the key's name."""
    with service.database.write() as session:
        row = claim_model(session, caller, served.id)
        store.approve(session, caller, row, request.reason if request else None)
        return describe_card(session, caller, row, served)


@router.delete(
    "/v1/models/{model}/approval",
    status_code=204,
    responses=problems(409),
    openapi_extra=needs("admin"),
)
def withdraw_model_approval(model: ModelName, service: ServiceDep, caller: CallerDep) -> None:
    """Withdraw a model's approval."""
    needs_approval = service.settings.require_approval
    with service.database.write() as session:
        row = claim_model(session, caller, model)
        store.withdraw_approval(session, caller, row, needs_approval=needs_approval)


def _require_covariates(card: CardUpdate, served: ServedModel) -> None:
    known = [each.name for each in served.fitted.document.design_covariates]
    for name in card.sensitive_covariates or {}:
        if name not in known:
            message = f"The model has no covariate {name!r}."
            raise invalid_field(f"sensitive_covariates.{name}", "unknown_covariate", message)
