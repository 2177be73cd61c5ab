from typing import Any

from fastapi import Request, Response
from sqlalchemy.orm import selectinload

from elearn_service.api.models.descriptions import describe_model, summarize
from elearn_service.api.models.importing import import_document
from elearn_service.api.models.schemas import Model, ModelChange, ModelSummary
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ModelName, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep, read_page
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.store import models as store
from elearn_service.store.audit import record
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import ModelRow

router = api_router("models")

_DOCUMENT: dict[str, Any] = {
    "description": "A model document. Treat it as opaque: its layout follows its `format_version`.",
    "content": {"application/json": {"schema": {"$ref": "#/components/schemas/ModelDocument"}}},
}


@router.get("/v1/models", openapi_extra=needs("recommend"))
def list_models(page: PageDep, service: ServiceDep, caller: CallerDep) -> Page[ModelSummary]:
    """Models, newest first."""
    query = within_reach(caller, ModelRow).options(selectinload(ModelRow.aliases))
    with service.database.read() as session:
        return read_page(session, query, ModelRow.id, page, summarize)


@router.post(
    "/v1/models/import",
    status_code=201,
    openapi_extra=needs("train", size_limit="ELEARN_MAX_BULK_BYTES")
    | {"requestBody": _DOCUMENT | {"required": True}},
)
async def import_model(
    request: Request, response: Response, service: ServiceDep, caller: CallerDep
) -> Model:
    """Validate an exported document, or one from the library, and store it under a new id."""
    document = await request.body()
    model = await service.lanes.submissions.run(import_document, service.database, caller, document)
    response.headers["Location"] = f"/v1/models/{model.id}"
    return model


@router.get("/v1/models/{model}", openapi_extra=needs("recommend"))
def get_model(served: ModelDep, service: ServiceDep) -> Model:
    """A model's covariates, coefficients, evaluation, diagnostics and origin."""
    return describe_model(service.database, served)


@router.patch("/v1/models/{model}", openapi_extra=needs("train"))
def rename_model(
    model: ModelName, change: ModelChange, service: ServiceDep, caller: CallerDep
) -> ModelSummary:
    """The name in lists and reports. An export keeps the one that the job gave."""
    with service.database.write() as session:
        row = store.find_model(session, caller, model)
        record(session, caller, "model.renamed", row.id, name=change.name, was=row.summary["name"])
        row.summary = row.summary | {"name": change.name}
        return summarize(row)


@router.get(
    "/v1/models/{model}/export",
    response_class=Response,
    responses={200: _DOCUMENT},
    openapi_extra=needs("train"),
)
def export_model(model: ModelName, service: ServiceDep, caller: CallerDep) -> Response:
    """The whole model, for another service or for `elearn.FittedModel.from_json`."""
    with service.database.write() as session:
        model_id = store.find_model(session, caller, model).id
        document = store.read_document(session, model_id)
        record(session, caller, "model.exported", model_id)
    headers = {"Content-Disposition": f'attachment; filename="{model_id}.json"'}
    return Response(document, media_type="application/json", headers=headers)


@router.delete(
    "/v1/models/{model}", status_code=204, responses=problems(409), openapi_extra=needs("train")
)
def delete_model(model: ModelName, service: ServiceDep, caller: CallerDep) -> None:
    """Delete a model that no alias points to."""
    service.database.erase(lambda session: store.remove_model(session, caller, model))
    service.models.names_changed()
