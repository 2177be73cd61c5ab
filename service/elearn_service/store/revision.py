"""Whether the database is still as this release expects it."""

from functools import cache

from alembic.script import ScriptDirectory
from sqlalchemy import text
from sqlalchemy.orm import Session

from elearn_service.runtime.failures import Unavailable
from elearn_service.store.migrations import alembic_config


@cache
def own_revision() -> str | None:
    return ScriptDirectory.from_config(alembic_config()).get_current_head()


def require_own_schema(session: Session) -> None:
    """Another release may migrate the database, or a backup replace it, while this process runs."""
    found = session.scalar(text("SELECT version_num FROM alembic_version"))
    if found != own_revision():
        cause = f"its schema is {found}, and this process needs {own_revision()}"
        detail = f"The database is of another release: {cause}. Replace or restart this process."
        raise Unavailable(503, "schema_changed", detail, cause)
