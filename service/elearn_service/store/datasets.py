"""Datasets in the database."""

from io import BytesIO
from typing import BinaryIO

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session, undefer

from elearn_service.runtime.errors import ApiError, invalid_field, not_found
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.database import take_turns
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import (
    UNFINISHED,
    Base,
    Chunk,
    DatasetChunkRow,
    DatasetFileChunkRow,
    DatasetRow,
    JobRow,
)

_CHUNK_BYTES = 8 * 1024**2


def insert_dataset(session: Session, caller: Caller, row: DatasetRow, parquet: BinaryIO) -> None:
    row.created_by = caller.id
    session.add(row)
    session.flush()
    _write_chunks(session, DatasetChunkRow, row.id, parquet)
    record(session, caller, "dataset.uploaded", row.id, name=row.name, sha256=row.sha256)


def replace_table(session: Session, caller: Caller, row: DatasetRow, parquet: BinaryIO) -> None:
    """`row` is from `find_idle_dataset`, and already describes the new table."""
    row.revision += 1
    _write_chunks(session, DatasetChunkRow, row.id, parquet)
    record(session, caller, "dataset.reread", row.id, sha256=row.sha256, revision=row.revision)


def keep_file(session: Session, row: DatasetRow, file: BinaryIO | None) -> None:
    """In place of any earlier one."""
    row.has_file = file is not None
    _write_chunks(session, DatasetFileChunkRow, row.id, file or BytesIO())


def copy_file(session: Session, dataset_id: str, target: BinaryIO) -> None:
    chunks = select(DatasetFileChunkRow.content).filter_by(dataset_id=dataset_id)
    in_order = chunks.order_by(DatasetFileChunkRow.position).execution_options(yield_per=1)
    target.writelines(session.scalars(in_order))


def _write_chunks(session: Session, table: type[Chunk], dataset_id: str, file: BinaryIO) -> None:
    session.execute(delete(table).filter_by(dataset_id=dataset_id))
    insert_chunks(session, table, file, dataset_id=dataset_id)


def insert_chunks(session: Session, table: type[Base], file: BinaryIO, **owners: str) -> None:
    for position, content in enumerate(iter(lambda: file.read(_CHUNK_BYTES), b"")):
        session.execute(insert(table), owners | {"position": position, "content": content})


def find_dataset(session: Session, dataset_id: str, *, in_body: bool = False) -> DatasetRow:
    """An unknown id is a 404, or a 422 if a request's body gave it."""
    row = session.get(DatasetRow, dataset_id, options=[undefer(DatasetRow.profile)])
    if row is None:
        raise _no_such_dataset(dataset_id, in_body)
    return row


def require_reach(
    session: Session, caller: Caller, dataset_id: str, *, in_body: bool = False
) -> None:
    """A dataset out of the caller's reach is refused just as one that does not exist."""
    if not reaches_dataset(session, caller, dataset_id):
        raise _no_such_dataset(dataset_id, in_body)


def reaches_dataset(session: Session, caller: Caller, dataset_id: str) -> bool:
    query = within_reach(caller, DatasetRow).filter_by(id=dataset_id)
    # PostgreSQL cannot even look for a NUL.
    return "\0" not in dataset_id and session.scalar(query) is not None


def _no_such_dataset(dataset_id: str, in_body: bool) -> ApiError:
    missing = not_found("dataset", dataset_id)
    return invalid_field("dataset_id", missing.code, missing.detail) if in_body else missing


def revision_of(session: Session, dataset_id: str) -> int | None:
    return session.scalar(select(DatasetRow.revision).filter_by(id=dataset_id))


def read_parquet(session: Session, dataset_id: str) -> bytes:
    chunks = select(DatasetChunkRow.content).filter_by(dataset_id=dataset_id)
    return b"".join(session.scalars(chunks.order_by(DatasetChunkRow.position)))


def find_idle_dataset(session: Session, dataset_id: str) -> DatasetRow:
    """One that no job needs, or can come to need before this transaction ends."""
    take_turns(session, "queue")
    row = find_dataset(session, dataset_id)
    waiting = select(JobRow.id).filter_by(dataset_id=row.id).where(JobRow.status.in_(UNFINISHED))
    if job_id := session.scalar(waiting.limit(1)):
        detail = f"The job {job_id} needs this dataset. Wait for it to end, or cancel it."
        raise ApiError(409, "dataset_in_use", detail)
    return row


def remove_dataset(session: Session, caller: Caller, dataset_id: str) -> None:
    row = find_idle_dataset(session, dataset_id)
    session.delete(row)
    record(session, caller, "dataset.deleted", row.id, name=row.name)
