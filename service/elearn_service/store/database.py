"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import zlib
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, func, make_url, select
from sqlalchemy.orm import Session, sessionmaker

from elearn_service.store.rows import utc_now

# What SQLAlchemy raises when the database, not the statement, is at fault.
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

# The parameters of a failed statement may be patients' values.
_ENGINE_OPTIONS = {"hide_parameters": True, "pool_size": 5, "max_overflow": 15, "pool_timeout": 10}
# Without these, a server that vanishes from the network holds a connection for many minutes.
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": "5",
    "tcp_user_timeout": "15000",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
}


class Database:
    def __init__(self, url: str) -> None:
        parsed = make_url(url)
        is_sqlite = parsed.drivername == "sqlite"
        self.engine = _sqlite_engine(parsed) if is_sqlite else _postgresql_engine(parsed)
        self._readers = sessionmaker(self.engine, expire_on_commit=False)
        self._writers = sessionmaker(
            self.engine.execution_options(writes=True), expire_on_commit=False
        )

    def read(self) -> AbstractContextManager[Session]:
        return self._readers()

    def write(self) -> AbstractContextManager[Session]:
        """One transaction, committed if the block ends without an error."""
        return self._writers.begin()

    def close(self) -> None:
        self.engine.dispose()


def take_turns(session: Session, name: str) -> None:
    """Wait for other transactions that gave this name. On SQLite all writers take turns anyway."""
    if _is_postgresql(session):
        session.execute(select(func.pg_advisory_xact_lock(zlib.crc32(f"elearn.{name}".encode()))))


def shared_now(session: Session) -> datetime:
    """The database's time, which machines with different clocks can agree on."""
    if not _is_postgresql(session):
        return utc_now()
    now: datetime = session.execute(select(func.clock_timestamp())).scalar_one()
    return now


def _is_postgresql(session: Session) -> bool:
    return session.get_bind().dialect.name == "postgresql"


def _postgresql_engine(url: URL) -> Engine:
    url = url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_TIMEOUTS, **url.query})
    return create_engine(url, pool_pre_ping=True, **_ENGINE_OPTIONS)


def _sqlite_engine(url: URL) -> Engine:
    path = Path(url.database or "")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)
    engine = create_engine(url, connect_args={"timeout": 30}, **_ENGINE_OPTIONS)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.isolation_level = None  # `begin` below starts transactions, DDL included
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA journal_size_limit = 16777216")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA secure_delete = ON")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A transaction that reads first and locks later fails at once if another one wrote.
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine
