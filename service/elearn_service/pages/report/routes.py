from fastapi.responses import HTMLResponse

from elearn_service.api.models.descriptions import describe_model
from elearn_service.api.plumbing.context import ModelDep, ServiceDep
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.pages.report.page import render_report

router = api_router("models")


@router.get(
    "/v1/models/{model}/report", response_class=HTMLResponse, openapi_extra=needs("recommend")
)
def get_model_report(served: ModelDep, service: ServiceDep) -> HTMLResponse:
    """One self-contained, printable page: the verdict, the evidence and how to reproduce it."""
    model = describe_model(service.database, served)
    return HTMLResponse(render_report(model, served.fitted.document.declared))
