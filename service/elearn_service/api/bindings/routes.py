from functools import partial
from typing import Annotated

from fastapi import Query, Response
from sqlalchemy import select

from elearn_service.api.bindings.answers import answer_bundle
from elearn_service.api.bindings.schemas import (
    BindingId,
    BindingUpdate,
    BundleQuery,
    FhirBundle,
    StoredBinding,
)
from elearn_service.api.bindings.serving import BoundDep, respond
from elearn_service.api.plumbing.bodies import JsonBody, takes
from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep, read_page
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.api.recommendations.schemas import Recommendation
from elearn_service.records.checks import unknown_units
from elearn_service.records.saving import save_binding
from elearn_service.runtime.errors import unprocessable
from elearn_service.store.bindings import find_binding, remove_binding
from elearn_service.store.rows import BindingRow

router = api_router("health records")


@router.put("/v1/cds-services/{id}", openapi_extra=needs("train"))
def set_binding(
    binding_id: BindingId, binding: BindingUpdate, service: ServiceDep, caller: CallerDep
) -> StoredBinding:
    """Bind a model or alias to FHIR R4, and offer it to health records under this id."""
    if errors := unknown_units(binding):
        raise unprocessable(errors)
    with service.database.write() as session:
        row = save_binding(session, caller, binding_id, binding)
    service.bindings.clear()
    return StoredBinding.of(row)


@router.get("/v1/cds-services", openapi_extra=needs("recommend"))
def list_bindings(page: PageDep, service: ServiceDep) -> Page[StoredBinding]:
    """Bindings, by id."""
    with service.database.read() as session:
        return read_page(
            session, select(BindingRow), BindingRow.id, page, StoredBinding.of, descending=False
        )


@router.get("/v1/cds-services/{id}", openapi_extra=needs("recommend"))
def get_binding(binding_id: BindingId, service: ServiceDep) -> StoredBinding:
    """A binding, with its defaults filled in."""
    with service.database.read() as session:
        return StoredBinding.of(find_binding(session, binding_id))


@router.delete("/v1/cds-services/{id}", status_code=204, openapi_extra=needs("train"))
def delete_binding(binding_id: BindingId, service: ServiceDep, caller: CallerDep) -> None:
    """Delete a binding. Its model and the counts of its use stay."""
    service.database.erase(lambda session: remove_binding(session, caller, binding_id))
    service.bindings.clear()


@router.post(
    "/v1/cds-services/{id}/recommendation",
    response_model=Recommendation,
    openapi_extra=needs("recommend", size_limit="ELEARN_MAX_RECORD_BYTES") | takes(FhirBundle),
)
async def recommend_from_bundle(
    body: JsonBody, query: Annotated[BundleQuery, Query()], bound: BoundDep, service: ServiceDep
) -> Response:
    """The recommendation for the patient in a FHIR Bundle, or a 422 that says what it lacks."""
    return await respond(service, bound, partial(answer_bundle, query=query), body)
