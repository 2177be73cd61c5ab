"""Jobs as workers see them. Only the holder of a job's current lease can change it."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.failures import Unavailable
from elearn_service.runtime.identifiers import new_id
from elearn_service.runtime.settings import Settings
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.database import Database, shared_now
from elearn_service.store.evaluations import add_evaluation
from elearn_service.store.models import add_model
from elearn_service.store.rows import JobRow
from elearn_service.store.used_rows import add_used_rows
from elearn_service.work.queue.jobs import end_job
from elearn_service.work.queue.outcomes import (
    Compared,
    Evaluated,
    Failed,
    Interrupted,
    Outcome,
    Trained,
    job_error,
)
from elearn_service.work.queue.schemas import JobError, Progress

log = logging.getLogger(__name__)

_SILENT = JobError(
    code="worker_lost",
    message="The worker stopped answering. The usual cause is a lack of memory.",
)


@dataclass(frozen=True)
class Lease:
    id: str
    job_id: str
    kind: str
    spec: dict[str, Any]
    request_id: str | None


class Leases:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._duration = timedelta(seconds=settings.lease_seconds)
        self._max_attempts = settings.max_job_attempts
        self._no_takeovers_until = 0.0

    def claim(self) -> Lease | None:
        """Take the oldest job that is queued, or whose worker has gone silent."""
        with self._transaction() as session:
            now = shared_now(session)
            is_free = JobRow.status == "queued"
            if time.monotonic() > self._no_takeovers_until:
                is_free |= (JobRow.status == "running") & (JobRow.lease_expires_at < now)
            available = (
                select(JobRow)
                .where(is_free)
                .order_by(JobRow.id)
                .limit(1)
                .with_for_update(skip_locked=True)
            )
            while (row := session.scalar(available)) and row.attempts >= self._max_attempts:
                _give_up(session, row, _SILENT)
            if row is None:
                return None
            if row.status == "running":
                log.warning("job taken over", extra={"job_id": row.id, "cause": "lease ran out"})
            row.status, row.stage, row.fraction = "running", "starting", 0
            row.attempts += 1
            row.started_at = now
            row.lease_id, row.lease_expires_at = new_id("lease"), now + self._duration
            return Lease(row.lease_id, row.id, row.kind, row.spec, row.request_id)

    def renew(self, lease: Lease, progress: Progress) -> bool:
        """False if the job was cancelled or has passed to another worker."""
        with self._transaction() as session:
            if row := _held(session, lease):
                row.stage, row.fraction = progress.stage, progress.fraction
                row.lease_expires_at = shared_now(session) + self._duration
            return row is not None

    def settle(self, lease: Lease, outcome: Outcome) -> None:
        """Record how an attempt ended, in one transaction with its model. Safe to repeat."""
        n_bytes = len(outcome.used_rows) if isinstance(outcome, Trained) else 0
        with self._transaction(n_bytes) as session:
            row = _held(session, lease)
            if row is None:
                return
            match outcome:
                case Trained():
                    _store_model(session, row, outcome)
                    end_job(session, row, "succeeded")
                case Compared():
                    row.result = outcome.result
                    end_job(session, row, "succeeded")
                case Evaluated():
                    _store_evaluation(session, row, outcome)
                case Failed():
                    _fail(session, row, outcome.error)
                case Interrupted(setback=JobError() as setback) if (
                    row.attempts >= self._max_attempts
                ):
                    _give_up(session, row, setback)
                case Interrupted():
                    row.attempts -= outcome.setback is None
                    row.status, row.stage, row.fraction = "queued", "queued", 0
                    row.lease_id = row.lease_expires_at = row.started_at = None
        log.info("attempt ended", extra={"job_id": row.id, "status": row.status})

    @contextmanager
    def _transaction(self, n_bytes: int = 0) -> Iterator[Session]:
        try:
            with self._database.write(n_bytes=n_bytes) as session:
                _end_if_idle_for(session, self._duration)
                yield session
        except Unavailable:
            # Nobody could renew during the outage, so an expired lease proves nothing for a while.
            self._no_takeovers_until = time.monotonic() + self._duration.total_seconds()
            raise


def _give_up(session: Session, row: JobRow, last: JobError) -> None:
    message = f"The job was cut short on each of {row.attempts} attempts. The last: {last.message}"
    _fail(session, row, JobError(code=last.code, message=message))


def _end_if_idle_for(session: Session, duration: timedelta) -> None:
    """A machine that vanishes mid-transaction would otherwise keep its job locked for hours."""
    if session.get_bind().dialect.name == "postgresql":
        limit = f"{duration.total_seconds():.0f}s"
        session.execute(select(func.set_config("idle_in_transaction_session_timeout", limit, True)))


def _held(session: Session, lease: Lease) -> JobRow | None:
    query = select(JobRow).filter_by(id=lease.job_id, lease_id=lease.id)
    return session.scalar(query.with_for_update())


def _store_model(session: Session, row: JobRow, trained: Trained) -> None:
    summary = trained.facts.model_dump()
    model = add_model(session, trained.document, summary, job_id=row.id, created_by=row.caller_id)
    row.model_id = model.id
    add_used_rows(session, model.id, row.dataset_id, trained.used_rows)
    details = {"job_id": row.id, "dataset_id": row.dataset_id}
    if parent := trained.facts.parent_id:
        record(session, _submitter(row), "model.recalibrated", model.id, parent=parent, **details)
    else:
        record(session, _submitter(row), "model.trained", model.id, **details)


def _store_evaluation(session: Session, row: JobRow, evaluated: Evaluated) -> None:
    result = evaluated.result.model_dump(mode="json")
    try:
        add_evaluation(session, _submitter(row), evaluated.request, result)
    except ApiError as refusal:  # its model was deleted meanwhile
        _fail(session, row, job_error(refusal))
    else:
        row.result = result
        end_job(session, row, "succeeded")


def _submitter(row: JobRow) -> Caller:
    return Caller(row.caller_id, row.caller_name, "train")


def _fail(session: Session, row: JobRow, error: JobError) -> None:
    row.error = error.model_dump(mode="json")
    end_job(session, row, "failed")
    log.warning("job failed", extra={"job_id": row.id, "code": error.code})
