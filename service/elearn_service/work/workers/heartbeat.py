"""Keeping a lease alive while its job runs."""

import logging
import threading
from contextvars import copy_context
from functools import partial

from elearn_service.runtime.failures import log_failure
from elearn_service.work.queue.leases import Lease, Leases
from elearn_service.work.queue.schemas import Progress

log = logging.getLogger(__name__)

# Also how soon progress shows, and how soon a cancellation is noticed.
_RENEW_SECONDS = 0.3


class Heartbeat:
    """A thread of its own, so that the job's limits are watched even while the database hangs.

    Through an outage the lease counts as held: if the job has moved, its result will be refused.
    """

    def __init__(self, lease: Lease, leases: Leases) -> None:
        self._progress = Progress(stage="starting", fraction=0)
        self.holds_lease = True
        self.is_answered = True
        self._lease = lease
        self._leases = leases
        self._stopped = threading.Event()
        beat = partial(copy_context().run, self._beat)  # so that its lines name the request
        threading.Thread(target=beat, name="heartbeat", daemon=True).start()

    def report(self, progress: Progress) -> None:
        self._progress = progress

    def close(self) -> None:
        self._stopped.set()

    def _beat(self) -> None:
        while self.holds_lease and not self._stopped.wait(_RENEW_SECONDS):
            try:
                self.holds_lease = self._leases.renew(self._lease, self._progress)
                self.is_answered = True
            except Exception as error:  # whatever it is, the next beat may get through
                if self.is_answered:
                    log_failure(log, "lease not renewed", error, job_id=self._lease.job_id)
                self.is_answered = False
