"""Watching over one attempt at a job: its lease, its limits and its result."""

import logging
import time
from collections.abc import Callable
from contextlib import closing, suppress

from elearn_service.runtime.settings import Settings
from elearn_service.store.database import OUTAGES
from elearn_service.work.queue.leases import Lease, Leases
from elearn_service.work.queue.outcomes import Interrupted, Outcome, failed
from elearn_service.work.workers.heartbeat import Heartbeat
from elearn_service.work.workers.messages import Assignment, Working
from elearn_service.work.workers.trainer import Trainer

log = logging.getLogger(__name__)

_WATCH_SECONDS = 0.1
_RETRY_SECONDS = 1.0


class Attempt:
    def __init__(
        self,
        lease: Lease,
        *,
        leases: Leases,
        trainer: Trainer,
        settings: Settings,
        must_stop: Callable[[], bool],
    ) -> None:
        self._lease = lease
        self._leases = leases
        self._trainer = trainer
        self._settings = settings
        self._must_stop = must_stop
        self._deadline = time.monotonic() + settings.max_job_seconds

    def run(self) -> Outcome:
        lease = self._lease
        log.info("attempt started", extra={"job_id": lease.job_id})
        with closing(Heartbeat(lease, self._leases)) as heartbeat:
            self._trainer.send(
                Assignment(kind=lease.kind, spec=lease.spec, request_id=lease.request_id)
            )
            outcome = self._watch(heartbeat)
            try:
                self._settle(outcome)
            except Exception:
                log.exception("result not stored", extra={"job_id": lease.job_id})
                self._settle(failed("internal_error", "The job's result could not be stored."))
        return outcome

    def _watch(self, heartbeat: Heartbeat) -> Outcome:
        while True:
            reply = self._trainer.receive(_WATCH_SECONDS)
            if isinstance(reply, Working):
                heartbeat.progress = reply
            elif reply is not None:
                return reply
            is_unwanted = self._must_stop() or not heartbeat.holds_lease
            if outcome := Interrupted() if is_unwanted else self._broken_limit():
                self._trainer.kill()
                return outcome

    def _broken_limit(self) -> Outcome | None:
        seconds, size = self._settings.max_job_seconds, self._settings.max_job_memory_bytes
        if time.monotonic() > self._deadline:
            message = f"The job took over {seconds:g} s, the limit set by ELEARN_MAX_JOB_SECONDS."
            return failed("time_limit", message)
        if self._trainer.memory_bytes() > size:
            message = (
                f"The job used over {size.human_readable(separator=' ')} of memory, "
                "the limit set by ELEARN_MAX_JOB_MEMORY_BYTES."
            )
            return failed("memory_limit", message)
        return None

    def _settle(self, outcome: Outcome) -> None:
        """Keep a result until the database is back. At a shutdown, the lease just runs out."""
        while True:
            with suppress(*OUTAGES):
                self._leases.settle(self._lease, outcome)
                return
            if self._must_stop():
                return
            time.sleep(_RETRY_SECONDS)
