from sqlalchemy.orm import Session

from elearn_service.runtime.identifiers import new_id
from elearn_service.runtime.logs import request_id
from elearn_service.store.callers import Caller
from elearn_service.store.rows import AuditRow


def record(
    session: Session, caller: Caller, action: str, target: str, **details: str | int | None
) -> None:
    """Add an event to the transaction that does the deed, so that neither exists alone."""
    session.add(
        AuditRow(
            id=new_id("event"),
            caller_id=caller.id,
            caller_name=caller.name,
            action=action,
            target=target,
            details=details,
            request_id=request_id.get(),
        )
    )
