"""Jobs as callers see them: added, read and cancelled."""

from typing import TypeVar

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import ApiError, invalid_field, not_found
from elearn_service.runtime.identifiers import new_id
from elearn_service.runtime.logs import request_id
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.database import shared_now, take_turns
from elearn_service.store.datasets import find_dataset
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import UNFINISHED, DatasetRow, JobRow, Status
from elearn_service.tables import TableProfile
from elearn_service.work.queue.schemas import Job, JobCreate, Kind
from elearn_service.work.selections import concealed, selects_the_same

AnyJob = TypeVar("AnyJob", bound=Job)


def add_job(
    session: Session,
    caller: Caller,
    kind: Kind,
    request: JobCreate,
    *,
    idempotency_key: str | None,
    max_queued: int,
) -> JobRow:
    take_turns(session, "queue")
    if earlier := find_repeat(session, caller, request, idempotency_key):
        return earlier
    require_room(session, max_queued)
    find_dataset(session, request.dataset_id, in_body=True)
    row = JobRow(
        id=new_id("job"),
        created_at=shared_now(session),
        kind=kind,
        dataset_id=request.dataset_id,
        spec=request.model_dump(mode="json", exclude_defaults=True),
        caller_id=caller.id,
        caller_name=caller.name,
        request_id=request_id.get(),
        idempotency_key=idempotency_key,
    )
    session.add(row)
    session.flush()
    record(session, caller, "job.submitted", row.id, kind=kind, dataset_id=row.dataset_id)
    return row


def find_repeat(
    session: Session, caller: Caller, request: JobCreate, idempotency_key: str | None
) -> JobRow | None:
    """The job that this caller already submitted under this key, if any."""
    if idempotency_key is None:
        return None
    query = select(JobRow).filter_by(caller_id=caller.id, idempotency_key=idempotency_key)
    row = session.scalar(query)
    if row is not None and not _asks_the_same(row, request):
        message = f"This Idempotency-Key was used for a different request, the job {row.id}."
        raise invalid_field("Idempotency-Key", "idempotency_key_reused", message)
    return row


def _asks_the_same(row: JobRow, request: JobCreate) -> bool:
    """A retry may come after an upgrade, which wrote the earlier default into the stored job."""
    spec = request.model_dump(mode="json", exclude_defaults=True)
    stored = dict(row.spec)
    if not selects_the_same(stored.pop("where", {}), spec.pop("where", {})):
        return False
    return stored in (spec, {"propensity": {"kind": "logistic"}} | spec)


def require_room(session: Session, max_queued: int) -> None:
    queued = session.execute(select(func.count()).where(JobRow.status == "queued")).scalar_one()
    if queued >= max_queued:
        detail = f"The queue holds {max_queued:,} jobs, the limit set by ELEARN_MAX_QUEUED_JOBS."
        raise ApiError(429, "queue_full", detail, headers={"Retry-After": "30"})


def jobs_of(caller: Caller, kind: Kind) -> Select[JobRow]:
    """A recalibration makes a model, and so stands among the training jobs."""
    kinds = [kind, "recalibration"] if kind == "training" else [kind]
    return within_reach(caller, JobRow).where(JobRow.kind.in_(kinds))


def find_job(
    session: Session, caller: Caller, kind: Kind, job_id: str, *, lock: bool = False
) -> JobRow:
    query = jobs_of(caller, kind).filter_by(id=job_id)
    if (row := session.scalar(query.with_for_update() if lock else query)) is None:
        raise not_found("job", job_id)
    return row


def cancel_job(session: Session, caller: Caller, kind: Kind, job_id: str) -> JobRow:
    """The worker finds its lease gone at the next renewal, and stops the computation."""
    row = find_job(session, caller, kind, job_id, lock=True)
    if row.status in UNFINISHED:
        end_job(session, row, "cancelled")
        record(session, caller, "job.cancelled", row.id)
    elif row.status != "cancelled":
        raise ApiError(409, "job_finished", f"The job has already {row.status}.")
    return row


def remove_job(session: Session, caller: Caller, kind: Kind, job_id: str) -> None:
    row = find_job(session, caller, kind, job_id, lock=True)
    if row.status in UNFINISHED:
        raise ApiError(409, "job_unfinished", f"The job is {row.status}. Cancel it first.")
    session.delete(row)
    record(session, caller, "job.deleted", row.id, kind=kind)


def end_job(session: Session, row: JobRow, status: Status) -> None:
    row.status = row.stage = status
    row.lease_id = row.lease_expires_at = None
    row.finished_at = shared_now(session)
    if status == "succeeded":
        row.fraction = 1
    if where := row.spec.get("where"):
        dataset = session.get(DatasetRow, row.dataset_id)  # a patient's erasure may have taken it
        profile = TableProfile.model_validate(dataset.profile) if dataset else None
        row.spec = row.spec | {"where": concealed(where, profile, row.spec.get("patient_id"))}


def describe_job(schema: type[AnyJob], row: JobRow) -> AnyJob:
    columns = {column.key: getattr(row, column.key) for column in JobRow.__table__.columns}
    progress = {"stage": row.stage, "fraction": row.fraction}
    return schema.model_validate(columns | {"progress": progress} | schema.fields_from(row.spec))
