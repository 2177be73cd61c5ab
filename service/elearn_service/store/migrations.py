"""Bringing a database to this version's schema."""

import sqlite3
import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy.exc import OperationalError

from elearn_service.store.database import Database, take_turns

_PACKAGE = Path(__file__).resolve().parents[1]


def alembic_config() -> Config:
    in_wheel, in_checkout = _PACKAGE / "migrations", _PACKAGE.parents[1] / "migrations"
    scripts = in_wheel if in_wheel.is_dir() else in_checkout
    config = Config()
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """Upgrade in one transaction. Processes that start together take turns."""
    _connect(database)
    config = alembic_config()
    with database.write() as session:
        take_turns(session, "migrations")
        config.attributes["connection"] = session.connection()
        command.upgrade(config, "head")


def _connect(database: Database) -> None:
    """SQLite does not wait when two processes switch a new file to WAL at the same moment."""
    deadline = time.monotonic() + 30
    while True:
        try:
            database.engine.connect().close()
        except OperationalError as error:
            busy = getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            if not busy or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
        else:
            return
