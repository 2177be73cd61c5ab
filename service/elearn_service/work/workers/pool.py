"""Threads that each take jobs from the database and run them in a training process."""

import logging
import math
import threading
import time
from functools import partial

from joblib import cpu_count

from elearn_service.runtime.children.child import Child
from elearn_service.runtime.children.limits import Limits, Stopped
from elearn_service.runtime.failures import log_failure
from elearn_service.runtime.logs import request_id
from elearn_service.runtime.settings import Settings
from elearn_service.store.database import Database
from elearn_service.work.datasets import table_limits
from elearn_service.work.jobs import compute_job, warm_up
from elearn_service.work.queue.leases import Leases
from elearn_service.work.queue.outcomes import Interrupted
from elearn_service.work.workers.attempt import Attempt

log = logging.getLogger(__name__)

_RETIRE_ABOVE_BYTES = 1024**3


class WorkerPool:
    """Looks for jobs when told to, and every `poll_seconds` in case nobody could tell it."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._settings = settings
        self._database = database
        self._leases = Leases(database, settings)
        self._retire_above = min(_RETIRE_ABOVE_BYTES, settings.max_job_memory_bytes // 2)
        self._changed = threading.Condition()
        self._announcements = 0
        self._idle: set[threading.Thread] = set()
        self._stop_at = math.inf
        self._threads = [
            threading.Thread(target=self._work, name=f"worker {number}", daemon=True)
            for number in range(settings.training_processes)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def announce(self) -> None:
        with self._changed:
            self._announcements += 1
            self._idle.clear()
            self._changed.notify_all()

    def wait_for_room(self, timeout: float) -> None:
        """Return once a thread has found nothing to do since the last announcement."""
        with self._changed:
            self._changed.wait_for(lambda: self._idle or self._is_stopping(), timeout)

    def begin_stopping(self) -> None:
        """Take no more jobs. Those that outlast `shutdown_seconds` go back to the queue."""
        with self._changed:
            self._stop_at = min(self._stop_at, time.monotonic() + self._settings.shutdown_seconds)
            self._changed.notify_all()

    def stop(self) -> None:
        self.begin_stopping()
        for thread in self._threads:
            thread.join()

    def _is_stopping(self) -> bool:
        return self._stop_at < math.inf

    def _work(self) -> None:
        trainer: Child | None = None
        while not self._is_stopping():
            request_id.set(None)
            seen = self._announcements
            try:
                if trainer is None or not trainer.is_alive:
                    trainer = self._replace(trainer)
                if not self._is_stopping() and self._run_next(trainer):
                    continue
            except Stopped:
                break
            except Exception as error:  # the thread must survive, and a job's lease will run out
                log_failure(log, "worker cannot take a job", error)
            self._rest(seen)
        if trainer is not None:
            trainer.kill()

    def _replace(self, earlier: Child | None) -> Child:
        """Until one has warmed up, jobs are left to others: a broken worker must not fail them."""
        if earlier is not None:
            earlier.kill()  # closes its pipes
        trainer = Child("trainer", self._settings)
        try:
            trainer.call(warm_up, None, is_wanted=lambda: not self._is_stopping())
        except BaseException:
            trainer.kill()
            raise
        log.info("training process ready", extra={"pid": trainer.pid})
        return trainer

    def _run_next(self, trainer: Child) -> bool:
        """False if the thread should rest, as there is no job or it could not be finished."""
        lease, settings = self._leases.claim(), self._settings
        if lease is None:
            return False
        request_id.set(lease.request_id)
        n_threads = settings.training_threads or max(1, cpu_count() // settings.training_processes)
        work = partial(
            compute_job,
            self._database,
            table_limits(settings),
            lease.kind,
            lease.spec,
            n_threads=n_threads,
        )
        attempt = Attempt(lease, self._leases, lambda: time.monotonic() >= self._stop_at)
        outcome = attempt.run(trainer, work, Limits.of(settings, "job"))
        trainer.retire_above(self._retire_above)
        # A process that is alive and gave the job back could not use the database.
        return not (isinstance(outcome, Interrupted) and trainer.is_alive)

    def _rest(self, seen: int) -> None:
        def has_news() -> bool:
            return self._announcements != seen or self._is_stopping()

        with self._changed:
            if not has_news():
                self._idle.add(threading.current_thread())
                self._changed.notify_all()
                self._changed.wait_for(has_news, self._settings.poll_seconds)
                self._idle.discard(threading.current_thread())
