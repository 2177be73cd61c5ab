"""Runs on the service's connection, or on ELEARN_DATABASE_URL under the `alembic` command."""

from alembic import context
from sqlalchemy import Connection

from elearn_service.runtime.settings import Settings
from elearn_service.store.database import Database
from elearn_service.store.rows import Base


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, render_as_batch=True)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database(Settings().database_url).write() as session:
        run(session.connection())
