"""Connections to PostgreSQL that notice a server which has frozen or stepped down."""

import time
from collections.abc import Callable, Generator, Mapping
from typing import Any

import psycopg
from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.engine import ExceptionContext

# Without the last three, a server that vanishes from the network holds a connection for minutes.
_DEFAULTS = {
    "client_encoding": "utf8",
    "connect_timeout": "4",
    "tcp_user_timeout": "15000",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
}
_SILENCE_SECONDS = 2


def postgresql_engine(url: URL, engine_options: Mapping[str, Any]) -> Engine:
    url = url.set(drivername="postgresql+psycopg", query={**_DEFAULTS, **url.query})
    engine = create_engine(url, pool_pre_ping=True, **engine_options)
    event.listen(engine, "do_connect", _connect)
    event.listen(engine, "handle_error", _leave_a_standby)
    return engine


class _WatchfulConnection(psycopg.Connection[Any]):
    """A frozen server's machine still acknowledges packets, so no timeout of TCP's ever fires.

    A fixed deadline would cut off honest waits, such as for a migration. Instead, a silent server
    is asked for another connection, and given up if that times out.
    """

    knock: Callable[[], None]

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **kwargs: Any) -> Any:
        return super().wait(self._watching(gen), *args, **kwargs)

    def _watching(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        heard = time.monotonic()
        try:
            awaited = next(steps)
            while True:
                ready = yield awaited  # false when an interval passed with nothing to read
                if ready:
                    heard = time.monotonic()
                elif time.monotonic() - heard > _SILENCE_SECONDS:
                    self._require_life()
                    heard = time.monotonic()
                awaited = steps.send(ready)
        except StopIteration as stop:
            return stop.value

    def _require_life(self) -> None:
        try:
            self.knock()
        except psycopg.errors.ConnectionTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError("the server has stopped answering") from None
        except psycopg.OperationalError:
            return  # even a refusal is a sign of life


def _connect(_: object, __: object, args: list[Any], options: dict[str, Any]) -> Any:
    connection = _WatchfulConnection.connect(*args, **options)
    connection.knock = lambda: psycopg.connect(*args, **options).close()
    return connection


def _leave_a_standby(context: ExceptionContext) -> None:
    """After a failover, only new connections lead to the server that takes writes."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True
