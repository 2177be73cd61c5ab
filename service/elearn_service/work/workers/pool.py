"""Threads that each take jobs from the database and run them in a training process."""

import logging
import math
import threading
import time

from elearn_service.runtime.logs import request_id
from elearn_service.runtime.settings import Settings
from elearn_service.store.database import OUTAGES, Database
from elearn_service.work.queue.leases import Leases
from elearn_service.work.queue.outcomes import Interrupted
from elearn_service.work.workers.attempt import Attempt
from elearn_service.work.workers.trainer import Trainer

log = logging.getLogger(__name__)

# Allocators keep much of what a large job freed, and it would count against the next one.
_RETIRE_ABOVE_BYTES = 1024**3


class WorkerPool:
    """Looks for jobs when told to, and every `poll_seconds` in case nobody could tell it."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._settings = settings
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
        trainer: Trainer | None = None
        while not self._is_stopping():
            request_id.set(None)
            seen = self._announcements
            try:
                if trainer is None or not trainer.is_alive:
                    trainer = self._replace(trainer)
                if self._warms_up(trainer) and self._run_next(trainer):
                    continue
            except OUTAGES as error:
                log.warning("database unavailable", extra={"error": type(error).__name__})
            except Exception:  # the thread must survive, and the job's lease will run out
                log.exception("worker failed")
                if trainer is not None:
                    trainer.kill()
            self._rest(seen)
        if trainer is not None:
            trainer.kill()

    def _replace(self, trainer: Trainer | None) -> Trainer:
        if trainer is not None:
            trainer.kill()  # closes its pipe
        return Trainer(self._settings)

    def _warms_up(self, trainer: Trainer) -> bool:
        """Until it has, jobs are left to other workers, so a broken one cannot fail them all."""
        while trainer.is_alive and not self._is_stopping():
            if trainer.wait_until_ready(0.1):
                return not self._is_stopping()
        if not trainer.is_alive:
            log.error("the training process could not start")
        return False

    def _run_next(self, trainer: Trainer) -> bool:
        """False if the thread should rest, as there is no job or it could not be finished."""
        lease = self._leases.claim()
        if lease is None:
            return False
        request_id.set(lease.request_id)
        outcome = Attempt(
            lease,
            leases=self._leases,
            trainer=trainer,
            settings=self._settings,
            must_stop=lambda: time.monotonic() >= self._stop_at,
        ).run()
        if trainer.memory_bytes() > self._retire_above:
            trainer.kill()
        # A process that is alive and gave the job back could not reach the database.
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
