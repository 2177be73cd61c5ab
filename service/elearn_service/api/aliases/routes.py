from datetime import datetime
from typing import Annotated

from fastapi import Path
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import select

from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep, read_page
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.records.saving import require_bindings_fit
from elearn_service.runtime.identifiers import Identifier
from elearn_service.store import aliases as store
from elearn_service.store.rows import AliasRow

router = api_router("aliases")

AliasName = Annotated[str, Path(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$", examples=["hiv"])]


class AliasTarget(BaseModel):
    model_config = ConfigDict(extra="forbid")

    model_id: Identifier = Field(examples=["model_0663f1c2a4b7d0e5f6a7b8c9"])


class Alias(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str
    model_id: str
    updated_at: datetime


@router.put("/v1/aliases/{name}", responses=problems(409), openapi_extra=needs("train"))
def set_alias(
    name: AliasName, target: AliasTarget, service: ServiceDep, caller: CallerDep
) -> Alias:
    """Promote a model, or roll back to an earlier one."""
    with service.database.write() as session:
        row = store.point_alias(session, caller, name, target.model_id)
        require_bindings_fit(session, caller, name, target.model_id)
    service.models.names_changed()
    return Alias.model_validate(row)


@router.get("/v1/aliases", openapi_extra=needs("recommend"))
def list_aliases(page: PageDep, service: ServiceDep) -> Page[Alias]:
    """Aliases, by name."""
    with service.database.read() as session:
        return read_page(
            session, select(AliasRow), AliasRow.name, page, Alias.model_validate, descending=False
        )


@router.delete(
    "/v1/aliases/{name}", status_code=204, responses=problems(409), openapi_extra=needs("train")
)
def delete_alias(name: AliasName, service: ServiceDep, caller: CallerDep) -> None:
    """Delete an alias. Its model stays."""
    service.database.erase(lambda session: store.remove_alias(session, caller, name))
    service.models.names_changed()
