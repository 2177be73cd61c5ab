"""Every state of each alias and binding. Versions go on counting through a deletion."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError
from elearn_service.store.callers import Caller
from elearn_service.store.rows import HistoryRow, ModelRow

Action = Literal["set", "deleted", "followed", "set_aside", "restored"]


@dataclass(frozen=True)
class Change:
    """Who changes an alias or a binding, and why."""

    caller: Caller
    reason: str | None = None


@dataclass(frozen=True)
class Precondition:
    """The versions that a caller expects to replace. None stands for any."""

    versions: frozenset[int] | None


def add_state(
    session: Session,
    table: type[HistoryRow],
    change: Change,
    name: str,
    action: Action,
    model: ModelRow | None = None,
    **further: Any,
) -> int:
    """The new version. Call while holding the aliases' turn."""
    latest = session.scalar(select(func.max(table.version)).where(table.name == name))
    state = table(
        name=name,
        version=(latest or 0) + 1,
        action=action,
        caller_id=change.caller.id,
        caller_name=change.caller.name,
        reason=change.reason,
        model_id=model and model.id,
        approved_by=model and model.approved_by,
        **further,
    )
    session.add(state)
    return state.version


def require_version(expected: Precondition | None, what: str, version: int | None) -> None:
    """`version` is None for something that does not exist."""
    if expected is None:
        return
    if version is None:
        raise ApiError(412, "precondition_failed", f"If-Match expects {what}, but there is none.")
    if expected.versions is not None and version not in expected.versions:
        detail = (
            f'If-Match does not name the present version of {what}, "{version}". Read it again.'
        )
        raise ApiError(412, "precondition_failed", detail)
