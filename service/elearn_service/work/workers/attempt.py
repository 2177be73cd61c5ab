"""Watching over one attempt at a job: its lease, its limits and its result."""

import logging
import time
from collections.abc import Callable
from contextlib import closing

from elearn_service.runtime.children.child import Child
from elearn_service.runtime.children.limits import Limits, Stopped
from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.failures import Failure, Outage, Unavailable, diagnose, log_failure
from elearn_service.work.queue.leases import Lease, Leases
from elearn_service.work.queue.outcomes import Failed, Interrupted, Outcome, job_error
from elearn_service.work.queue.schemas import JobError
from elearn_service.work.workers.heartbeat import Heartbeat

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
_MOST_REFUSALS = 5


class Attempt:
    def __init__(self, lease: Lease, leases: Leases, must_stop: Callable[[], bool]) -> None:
        self._lease = lease
        self._leases = leases
        self._must_stop = must_stop

    def run(self, trainer: Child, work: Callable[[], Outcome], limits: Limits) -> Outcome:
        log.info("attempt started", extra={"job_id": self._lease.job_id})
        with closing(Heartbeat(self._lease, self._leases)) as heartbeat:
            try:
                outcome = trainer.call(
                    work,
                    limits,
                    is_wanted=lambda: heartbeat.holds_lease and not self._must_stop(),
                    on_note=heartbeat.report,
                )
            except Exception as error:
                outcome = self._outcome_of(
                    error if isinstance(error, ApiError) else diagnose(error)
                )
            self._settle(outcome, heartbeat)
        return outcome

    def _outcome_of(self, error: ApiError) -> Outcome:
        if isinstance(error, Stopped):
            return Interrupted()
        if isinstance(error, Failure):
            log_failure(log, "attempt failed", error, job_id=self._lease.job_id)
        if isinstance(error, Unavailable):
            return Interrupted(setback=_job_error(error))
        return Failed(error=job_error(error))

    def _settle(self, outcome: Outcome, heartbeat: Heartbeat) -> None:
        """Keep a result until the database is back. At a shutdown, the lease just runs out.

        A database that renews the lease yet keeps refusing the result must not hold up the queue.
        """
        n_refusals = 0
        while True:
            try:
                return self._leases.settle(self._lease, outcome)
            except Exception as error:
                failure = log_failure(log, "result not stored", error, job_id=self._lease.job_id)
            is_lasting = not isinstance(failure, Unavailable)
            if self._must_stop() or (is_lasting and isinstance(outcome, Failed)):
                return None
            n_refusals = n_refusals + 1 if heartbeat.is_answered else 0
            if is_lasting or n_refusals >= _MOST_REFUSALS:
                outcome = Failed(error=_job_error(failure))
            time.sleep(_RETRY_SECONDS)


def _job_error(failure: Failure) -> JobError:
    if isinstance(failure, Outage):  # its own words ask the caller to try again
        return JobError(code=failure.code, message=f"The database failed ({failure.cause}).")
    return job_error(failure)
