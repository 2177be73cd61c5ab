"""Removing what is older than the settings keep. Every API process does, and they take turns."""

import logging
import threading
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, exists, inspect, select
from sqlalchemy.orm import Session

from elearn_service.runtime.failures import log_failure
from elearn_service.runtime.identifiers import earliest_id
from elearn_service.runtime.settings import Settings
from elearn_service.store.callers import Caller
from elearn_service.store.database import Database, shared_now, take_turns
from elearn_service.store.decision_rows import DecisionRow
from elearn_service.store.decisions import is_before
from elearn_service.store.erasure import AT_A_TIME, remove_entries
from elearn_service.store.rows import UNFINISHED, AuditRow, Base, FeedbackRow, JobRow

log = logging.getLogger(__name__)

_RETENTION = Caller("retention", "ELEARN_DECISION_DAYS", "admin")
_LONGEST_PAUSE = timedelta(minutes=1)
_SHORTEST_PAUSE = timedelta(seconds=1)
# Between transactions, so that SQLite's other writers, which poll for the lock, get their turn.
_BREATH_SECONDS = 0.15


class _Kind(NamedTuple):
    name: str
    table: type[Base]
    is_older_than: Callable[[datetime], ColumnElement[bool]]


def _job_ended_before(moment: datetime) -> ColumnElement[bool]:
    return JobRow.status.not_in(UNFINISHED) & (JobRow.finished_at < moment)


def _event_before(moment: datetime) -> ColumnElement[bool]:
    return AuditRow.id < earliest_id("event", moment)


_KINDS = {
    "decision_days": _Kind("decisions", DecisionRow, is_before),
    "job_days": _Kind("jobs", JobRow, _job_ended_before),
    "audit_days": _Kind("audit events", AuditRow, _event_before),
    "feedback_days": _Kind("feedback", FeedbackRow, lambda at: FeedbackRow.decided_at < at),
}


class Retention:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._periods = [
            (kind, timedelta(days=days))
            for setting, kind in _KINDS.items()
            if (days := getattr(settings, setting))
        ]
        self._has_remains = False
        self._stopping = threading.Event()

    def start(self) -> None:
        if self._periods:
            threading.Thread(target=self._run, name="retention", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def _run(self) -> None:
        shortest = min(period for _, period in self._periods)
        pause = max(_SHORTEST_PAUSE, min(_LONGEST_PAUSE, shortest / 10))
        while not self._stopping.is_set():
            try:
                self._sweep()
            except Exception as error:
                log_failure(log, "expired rows not removed", error)
            self._stopping.wait(pause.total_seconds())

    def _sweep(self) -> None:
        for kind, period in self._periods:
            while (expired := self._expired(kind, period)) is not None:
                self._has_remains = True
                n_rows = self._database.erase(partial(_remove, kind, expired))
                log.info("expired rows removed", extra={"kind": kind.name, "n_rows": n_rows})
                if self._stopping.wait(_BREATH_SECONDS) or n_rows < AT_A_TIME:
                    break
        if self._has_remains:
            self._database.forget_erased()
            self._has_remains = False

    def _expired(self, kind: _Kind, period: timedelta) -> ColumnElement[bool] | None:
        """What tells the expired rows, if there are any. Looking takes no lock."""
        with self._database.read() as session:
            condition = kind.is_older_than(shared_now(session) - period)
            return condition if session.scalar(select(exists().where(condition))) else None


def _remove(kind: _Kind, condition: ColumnElement[bool], session: Session) -> int:
    if kind.table is DecisionRow:
        return remove_entries(session, _RETENTION, condition).n_entries
    take_turns(session, kind.name)
    [key] = inspect(kind.table).primary_key
    keys = session.scalars(select(key).where(condition).limit(AT_A_TIME)).all()
    session.execute(delete(kind.table).where(key.in_(keys)))
    return len(keys)
