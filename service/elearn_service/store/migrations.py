"""Bringing a database to this version's schema."""

import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import text
from sqlalchemy.orm import Session

from elearn_service.runtime.failures import DatabaseFull, Outage
from elearn_service.store.database import Database, take_turns

_PACKAGE = Path(__file__).resolve().parents[1]


def alembic_config() -> Config:
    in_wheel, in_checkout = _PACKAGE / "migrations", _PACKAGE.parents[1] / "migrations"
    scripts = in_wheel if in_wheel.is_dir() else in_checkout
    config = Config()
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config


class UnsuitableDatabaseError(Exception):
    pass


def migrate(database: Database) -> None:
    """Upgrade in one transaction. Processes that start together take turns."""
    _connect(database)
    config = alembic_config()
    with database.write() as session:
        _require_unicode(session)
        take_turns(session, "migrations")
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "head")
    if database.file is not None:
        database.file.prepare()


def _connect(database: Database) -> None:
    """SQLite does not wait when two processes switch a new file to WAL at the same moment."""
    deadline = time.monotonic() + 30
    while True:
        try:
            with database.read() as session:
                session.execute(
                    text("SELECT 1 FROM sqlite_master" if database.file else "SELECT 1")
                )
            return
        except DatabaseFull:  # even reading needs a little space, and the service must start
            if database.file is None or not database.file.release_reserve():
                raise
        except Outage as outage:
            if not outage.cause.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _require_unicode(session: Session) -> None:
    if session.get_bind().dialect.name == "postgresql":
        encoding = session.scalar(text("SHOW server_encoding"))
        if encoding != "UTF8":
            raise UnsuitableDatabaseError(
                f"it is encoded in {encoding}, which cannot hold every name and label. "
                "Create one with ENCODING 'UTF8'."
            )
