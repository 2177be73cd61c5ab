"""Runs on the service's connection, or on ELEARN_DATABASE_URL under the `alembic` command."""

from alembic import context
from sqlalchemy import Connection, func, select

from elearn_service.runtime.settings import Settings
from elearn_service.store.database import Database
from elearn_service.store.decision_rows import DecisionRow

METADATA = DecisionRow.metadata  # of all tables; the log's are the last to be declared


def run(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":
        from elearn_service.store.postgresql import MIGRATING  # psycopg is an extra

        connection.execute(select(func.set_config("application_name", MIGRATING, True)))
    context.configure(connection=connection, target_metadata=METADATA, render_as_batch=True)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with Database(Settings().database_url).write() as session:
        run(session.connection())
