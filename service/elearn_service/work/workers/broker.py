"""Celery, as a doorbell: a message says that a job waits, and the database says which.

So a message that is lost costs only a delay, and one that is delivered twice costs nothing.
"""

import logging
import os
import queue
import ssl
import threading
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from celery import Celery, signals

from elearn_service.runtime.settings import Settings
from elearn_service.store.database import Database
from elearn_service.work.workers.pool import WorkerPool

log = logging.getLogger(__name__)

TASK = "elearn.look_for_jobs"

# A busy worker leaves its message unacknowledged, so that the broker sends the next one elsewhere.
# It lets go before RabbitMQ's consumer timeout (30 min) or Redis's visibility timeout (1 h).
_HOLD_SECONDS = 600
_BROKER_TIMEOUT_SECONDS = 5


def celery_app(settings: Settings) -> Celery:
    # They are meant for some other program, yet would win over anything set here.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    url, tls = _split_off_tls(settings.broker_url or "")
    app = Celery("elearn", broker=url, set_as_current=False)
    app.conf.update(
        broker_use_ssl=tls,
        task_default_queue=settings.broker_queue,
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_timeout=_BROKER_TIMEOUT_SECONDS,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "global_keyprefix": f"{settings.broker_queue}:",
            "socket_timeout": _BROKER_TIMEOUT_SECONDS,
            "socket_connect_timeout": _BROKER_TIMEOUT_SECONDS,
        },
    )
    return app


def _split_off_tls(url: str) -> tuple[str, dict[str, Any] | None]:
    """Celery checks no certificate unless told to. The URL's `ssl_*` options adjust the check."""
    address, _, query = url.partition("?")
    if not address.startswith(("rediss:", "amqps:")):
        return url, None
    options: dict[str, Any] = {
        name: value for name, value in parse_qsl(query) if name.startswith("ssl_")
    }
    is_checked = options.get("ssl_cert_reqs") not in ("none", "CERT_NONE")
    options["ssl_cert_reqs"] = ssl.CERT_REQUIRED if is_checked else ssl.CERT_NONE
    checks_name = options.pop("ssl_check_hostname", "").lower() != "false" and is_checked
    if address.startswith("rediss:"):
        options["ssl_check_hostname"] = checks_name
    else:
        options = {name.removeprefix("ssl_"): value for name, value in options.items()}
        options |= {"server_hostname": _checked_name(address)} if checks_name else {}
    rest = "&".join(pair for pair in query.split("&") if not pair.startswith("ssl_"))
    return f"{address}?{rest}" if rest else address, options


def _checked_name(address: str) -> str | None:
    """None stands for each host of the URL, but there `localhost` turns into an address."""
    return "localhost" if urlsplit(address).hostname == "localhost" else None


class Announcer:
    """Publishes from a thread of its own, so that a broker that is down delays no request."""

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._waiting: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._publish, name="announcer", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def announce(self) -> None:
        self._waiting.put(True)

    def stop(self) -> None:
        self._waiting.put(False)
        self._thread.join(timeout=1)

    def _publish(self) -> None:
        while self._waiting.get():
            try:
                # A connection each time: jobs are rare, and an idle one may have gone stale.
                with self._app.connection_for_write() as connection:
                    connection.ensure_connection(max_retries=0)
                    self._app.send_task(TASK, connection=connection)
            except Exception as error:  # each transport has its own
                log.warning(
                    "broker unavailable", extra={"cause": f"{type(error).__name__}: {error}"}
                )


def run_worker(database: Database, settings: Settings) -> None:
    """Run jobs until SIGTERM or SIGINT, whether or not the broker answers."""
    app = celery_app(settings)
    pool = WorkerPool(database, settings)

    @app.task(name=TASK)
    def look_for_jobs() -> None:
        pool.announce()
        pool.wait_for_room(_HOLD_SECONDS)

    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps the service's own format
    signals.worker_ready.connect(lambda **_: log.info("connected to the broker"), weak=False)
    signals.worker_shutting_down.connect(lambda **_: pool.begin_stopping(), weak=False)
    pool.start()
    try:
        # Not prefork: its children are daemons, and the computation has its own process anyway.
        app.Worker(
            pool="threads",
            concurrency=1,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        ).start()
    finally:
        pool.stop()
