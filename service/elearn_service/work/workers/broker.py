"""Celery, as a doorbell: a message says that a job waits, and the database says which.

So a message that is lost costs only a delay, and one that is delivered twice costs nothing.
"""

import logging
import queue
import threading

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
    app = Celery("elearn", broker=settings.broker_url, set_as_current=False)
    app.conf.update(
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
                log.warning("broker unavailable", extra={"error": type(error).__name__})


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
