from fastapi.responses import HTMLResponse

from elearn_service.api.evaluations.stored import read_evaluations
from elearn_service.api.models.descriptions import describe_model
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ServiceDep
from elearn_service.api.plumbing.paging import PageRequest
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.pages.report.page import render_report

router = api_router("models")

_LATEST = PageRequest(limit=10)


@router.get(
    "/v1/models/{model}/report", response_class=HTMLResponse, openapi_extra=needs("recommend")
)
def get_model_report(served: ModelDep, service: ServiceDep, caller: CallerDep) -> HTMLResponse:
    """One self-contained, printable page: the verdict, the evidence and how to reproduce it."""
    model = describe_model(service.database, served)
    with service.database.read() as session:
        evaluations = read_evaluations(session, caller, served.id, _LATEST)
    return HTMLResponse(render_report(model, served.fitted.document.declared, evaluations))
