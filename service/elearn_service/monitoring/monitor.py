"""Counts one process's answers in memory, and hands them to the database about every second.

A request never waits for the database here. In an outage the counts wait instead.
"""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from itertools import count

from elearn_service.monitoring.counts import WINDOW
from elearn_service.monitoring.gauges import UsageGauges
from elearn_service.monitoring.ledger import Delivery, deliver
from elearn_service.monitoring.tally import Tally
from elearn_service.runtime.failures import log_failure
from elearn_service.store.database import Database
from elearn_service.work.served import ServedModel

log = logging.getLogger(__name__)

# Each model in use costs a transaction. With hundreds, deliveries are spaced further apart, so that
# they take about this share of a core.
_SHARE_OF_A_CORE = 0.05
_SHORTEST_PAUSE, _LONGEST_PAUSE = 1.0, 10.0  # in seconds
_SECONDS_TO_STOP = 3


class Monitor:
    def __init__(self, database: Database) -> None:
        self.gauges = UsageGauges()
        self._database = database
        self._counting, self._delivering = threading.Lock(), threading.Lock()
        self._tallies: dict[str, tuple[ServedModel, Tally]] = {}
        self._waiting: dict[str, Delivery] = {}
        self._sent: dict[str, Delivery] = {}  # unchanged until the database has confirmed them
        self._writer, self._numbers = secrets.token_hex(8), count(1)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="monitor", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_SECONDS_TO_STOP)

    def note(self, served: ServedModel, change: Callable[[Tally], None]) -> None:
        with self._counting:
            if served.id not in self._tallies:
                self._tallies[served.id] = served, Tally()
            tally = self._tallies[served.id][1]
            change(tally)
            del tally.patients[:-WINDOW]

    def add(self, served: ServedModel, tally: Tally) -> None:
        self.note(served, lambda total: total.add(tally))

    def flush(self) -> None:
        """Deliver all that this process has counted. What fails is kept for the next time."""
        with self._delivering:
            with self._counting:
                tallies, self._tallies = self._tallies, {}
            while tallies:
                served, tally = tallies.popitem()[1]
                document = served.fitted.document
                fresh = Delivery(served.id, document.distribution)
                self._waiting.setdefault(served.id, fresh).counts.add(tally.counted(document))
                del tally  # its values should not outlive a wait for the database
            self._send()
            self._sent, self._waiting = self._waiting, {}
            for delivery in self._sent.values():
                delivery.number = next(self._numbers)
            self._send()

    def _send(self) -> None:
        for model_id in list(self._sent):
            with self._database.write() as session:
                deliver(session, self._writer, self._sent[model_id])
            del self._sent[model_id]

    def _run(self) -> None:
        is_last = was_failing = False
        pause = _SHORTEST_PAUSE
        while not is_last:
            is_last, started = self._stopping.wait(pause), time.thread_time()
            try:
                self.flush()
            except Exception as error:
                if is_last or not was_failing:
                    log_failure(log, "counts of answers could not be stored", error)
                was_failing = True
            else:
                was_failing = False
            pause = (time.thread_time() - started) / _SHARE_OF_A_CORE
            pause = min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
