from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import select

from elearn_service.api.plumbing.context import ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep, read_page
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.runtime.identifiers import Identifier
from elearn_service.store.rows import AuditRow

router = api_router("audit")


class AuditEvent(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    created_at: datetime
    caller_id: str = Field(description="A key's id, `admin_key`, `local` or `command_line`.")
    caller_name: str
    action: str = Field(examples=["dataset.uploaded"])
    target: str = Field(description="The id or alias acted on.")
    details: dict[str, str | int | None]
    request_id: str | None


@router.get("/v1/audit-events", openapi_extra=needs("admin"))
def list_audit_events(
    page: PageDep,
    service: ServiceDep,
    action: Identifier | None = None,
    target: Identifier | None = None,
) -> Page[AuditEvent]:
    """Who uploaded, trained, promoted, exported and deleted what, newest first."""
    wanted = {"action": action, "target": target}
    query = select(AuditRow).filter_by(**{name: value for name, value in wanted.items() if value})
    with service.database.read() as session:
        return read_page(session, query, AuditRow.id, page, AuditEvent.model_validate)
