"""Connections to PostgreSQL that notice a server which has frozen or stepped down."""

import logging
import time
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, NoReturn

import psycopg
from psycopg.conninfo import make_conninfo
from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.engine import ExceptionContext

log = logging.getLogger(__name__)

MIGRATING = "elearn migration"  # the `application_name` of a transaction that may take long

_DRIVER = "postgresql+psycopg"
# Without the last three, a server that vanishes from the network holds a connection for minutes.
_DEFAULTS = {
    "client_encoding": "utf8",
    "connect_timeout": "4",
    "tcp_user_timeout": "15000",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
}
_SILENCE_SECONDS = 2
# A backend that stopped within a statement looks busy, and one behind its locks looks blocked.
_LONGEST_SILENCE_SECONDS = 60
_BACKEND_STATE = """
    SELECT CASE
        WHEN bool_or(pid = %s AND starts_with(state, 'idle')) THEN 'idle'
        WHEN bool_or(application_name = %s) THEN 'migrating'
    END
    FROM pg_stat_activity WHERE datname = current_database()
"""


def postgresql_engine(url: URL, engine_options: Mapping[str, Any]) -> Engine:
    url = url.set(drivername=_DRIVER, query={**_DEFAULTS, **url.query})
    engine = create_engine(url, pool_pre_ping=True, **engine_options)
    event.listen(engine, "do_connect", _connect)
    event.listen(engine, "handle_error", _leave_a_standby)
    return engine


def libpq_address(url: URL) -> tuple[str, str | None]:
    """Where the service would connect, several hosts included, and apart from that the password."""
    url = url.set(drivername=_DRIVER)
    options = dict(url.get_dialect()().create_connect_args(url)[1])
    password = options.pop("password", None)
    return make_conninfo("", **options), password


class _WatchfulConnection(psycopg.Connection[Any]):
    """A frozen server's machine still acknowledges packets, so no timeout of TCP's ever fires.

    A short deadline would cut off honest waits. Instead, a silent connection opens another, and
    asks the server what its own backend is doing.
    """

    open_another: Callable[[], "_WatchfulConnection"] | None = None

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **kwargs: Any) -> Any:
        return super().wait(self._watching(gen), *args, **kwargs)

    def _watching(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        asked = heard = time.monotonic()
        state = None
        try:
            awaited = next(steps)
            while True:
                ready = yield awaited  # false when an interval passed with nothing to read
                if ready:
                    asked = heard = time.monotonic()
                    state = None
                elif time.monotonic() - asked > _SILENCE_SECONDS:
                    earlier, state = state, self._backend_state()
                    asked = time.monotonic()
                    if state == earlier == "idle":  # once, its reply may just have been on the way
                        self._give_up("its backend has not taken up the statement")
                    elif state == "migrating":
                        heard = asked
                    elif asked - heard > _LONGEST_SILENCE_SECONDS:
                        self._give_up(f"no reply in {_LONGEST_SILENCE_SECONDS} s")
                awaited = steps.send(ready)
        except StopIteration as stop:
            return stop.value

    def _backend_state(self) -> str | None:
        if self.open_another is None:
            self._give_up("the server has stopped answering")
        try:
            with closing(self.open_another()) as other:
                found = other.execute(_BACKEND_STATE, [self.info.backend_pid, MIGRATING]).fetchone()
        except psycopg.errors.ConnectionTimeout:
            self._give_up("the server has stopped answering")
        except psycopg.Error:
            return None  # even a refusal is a sign of life
        return found[0] if found else None

    def _give_up(self, cause: str) -> NoReturn:
        fields = {"cause": cause, "backend_pid": self.info.backend_pid}
        log.warning("database connection given up", extra=fields)
        self.pgconn.finish()
        raise psycopg.OperationalError(cause) from None


def _connect(_: object, __: object, args: list[Any], options: dict[str, Any]) -> Any:
    open_one = partial(_WatchfulConnection.connect, *args, **options)
    connection = open_one()
    connection.open_another = open_one
    return connection


def _leave_a_standby(context: ExceptionContext) -> None:
    """After a failover, only new connections lead to the server that takes writes."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True
