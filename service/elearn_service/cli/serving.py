"""The steps of `elearn serve`."""

import socket
from contextlib import suppress

import typer
import uvicorn

from elearn_service import demo
from elearn_service.api.plumbing.gate import HOW_TO_MAKE_A_KEY, is_loopback
from elearn_service.cli.exits import fail
from elearn_service.cli.startup import load_settings, migrated_database
from elearn_service.cli.supervisor import supervise
from elearn_service.runtime.settings import Settings
from elearn_service.store.callers import COMMAND_LINE
from elearn_service.store.database import Database, take_turns
from elearn_service.store.keys import add_key, has_keys

_APP = "elearn_service.app:create_app"
_SUPERVISED_APP = "elearn_service.cli.supervisor:supervised_app"


def run_service(*, host: str, port: int, workers: int, with_demo: bool, first_key: bool) -> None:
    settings = load_settings()
    with migrated_database(settings) as database:
        needs_key = first_key or _has_key(database, settings)
        if not (needs_key or is_loopback(host)):
            fail(f"Serving on {host} needs an API key. {HOW_TO_MAKE_A_KEY}")
        listener = _bind(host, port)
        can_try_demo = with_demo and _provide_demo(database)
        if first_key and settings.admin_key is None:
            _make_first_key(database)

    listener.listen()  # from here on, a request waits for its answer and is not refused
    url = _url(listener)
    typer.echo(f"Serving on {url}")
    if can_try_demo:
        header = ' -H "Authorization: Bearer $KEY"' if needs_key else ""
        typer.echo(f"Try the demo, which is simulated:\n  curl{header} '{url}{demo.REQUEST_PATH}'")
    with suppress(KeyboardInterrupt):
        _run_uvicorn(listener, workers, settings)


def _has_key(database: Database, settings: Settings) -> bool:
    with database.read() as session:
        return settings.admin_key is not None or has_keys(session)


def _make_first_key(database: Database) -> None:
    with database.write() as session:
        take_turns(session, "first key")
        if has_keys(session):
            return
        _, token = add_key(session, COMMAND_LINE, name="first key", scope="admin")
    typer.echo(f"Admin key, shown only this once: {token}")


def _provide_demo(database: Database) -> bool:
    with database.read() as session:
        is_wanted = demo.is_wanted(session)
    if is_wanted:
        typer.echo("Training the demo. The first start also compiles the solver.")
        demo.add_demo(database)
    demo.add_demo_binding(database)
    with database.read() as session:
        return demo.is_served(session)


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        fail(f"Cannot listen on {host} port {port}: {error.strerror}. See --host and --port.")
    return listener


def _url(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    shown = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{shown}:{port}"


def _run_uvicorn(listener: socket.socket, workers: int, settings: Settings) -> None:
    config = uvicorn.Config(
        _SUPERVISED_APP if workers > 1 else _APP,
        factory=True,
        workers=workers,
        lifespan="on",
        ws="none",
        log_config=None,
        access_log=False,  # it prints query strings, which hold patients' values
        server_header=False,
        timeout_graceful_shutdown=settings.shutdown_seconds,
        timeout_worker_healthcheck=60,
    )
    if workers > 1:
        has_started = supervise(config, listener)
    else:
        server = uvicorn.Server(config)
        server.run([listener])
        has_started = server.started
    if not has_started:
        fail("The service could not start; its log says why.")
