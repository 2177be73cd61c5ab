"""The rows that made a model, with their held-out predictions, while their dataset lasts."""

from io import BytesIO

from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn_service.store.datasets import insert_chunks
from elearn_service.store.rows import DatasetRow, UsedRowsChunkRow


def add_used_rows(session: Session, model_id: str, dataset_id: str, parquet: bytes) -> None:
    """Nothing is kept if a patient's erasure took the dataset while the job ran."""
    if session.get(DatasetRow, dataset_id, with_for_update={"read": True}) is not None:
        owners = {"model_id": model_id, "dataset_id": dataset_id}
        insert_chunks(session, UsedRowsChunkRow, BytesIO(parquet), **owners)


def dataset_of_used_rows(session: Session, model_id: str) -> str | None:
    """None if the model has no such rows."""
    query = select(UsedRowsChunkRow.dataset_id).filter_by(model_id=model_id, position=0)
    return session.scalar(query)


def read_used_rows(session: Session, model_id: str) -> bytes:
    chunks = select(UsedRowsChunkRow.content).filter_by(model_id=model_id)
    return b"".join(session.scalars(chunks.order_by(UsedRowsChunkRow.position)))
