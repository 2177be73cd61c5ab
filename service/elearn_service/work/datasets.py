"""Typed tables, into the database and out of it."""

from datetime import datetime
from io import BytesIO
from typing import Any, BinaryIO

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.orm import Session

from elearn_service.runtime.identifiers import new_id
from elearn_service.runtime.settings import Settings
from elearn_service.store.callers import Caller
from elearn_service.store.database import Database
from elearn_service.store.datasets import find_dataset, insert_dataset, read_parquet, revision_of
from elearn_service.store.rows import DatasetRow
from elearn_service.tables import StoredTable, TableLimits, TableProfile, load_table


class DatasetSummary(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str
    created_at: datetime
    sha256: str = Field(description="Of the file as it was uploaded.")
    n_rows: int
    n_columns: int
    revision: int = Field(description="From 1, and one more each time that it is read again.")
    has_file: bool = Field(description="Whether its file is kept, to be read again.")


def table_limits(settings: Settings) -> TableLimits:
    shared = settings.model_dump(include=set(TableLimits.model_fields))
    return TableLimits(max_bytes=settings.max_upload_bytes, **shared)


def add_dataset(
    session: Session, caller: Caller, table: StoredTable, *, name: str, sha256: str
) -> DatasetRow:
    parquet = BytesIO(table.parquet)
    return add_parquet(session, caller, parquet, table.profile, name=name, sha256=sha256)


def add_parquet(
    session: Session,
    caller: Caller,
    parquet: BinaryIO,
    profile: TableProfile,
    *,
    name: str,
    sha256: str,
) -> DatasetRow:
    row = DatasetRow(id=new_id("dataset"), name=name)
    set_profile(row, profile, sha256)
    insert_dataset(session, caller, row, parquet)
    return row


def set_profile(row: DatasetRow, profile: TableProfile, sha256: str) -> None:
    row.sha256, row.profile = sha256, profile.model_dump(mode="json")
    row.n_rows, row.n_columns = profile.n_rows, len(profile.columns)


def read_rows(
    database: Database, dataset_id: str, offset: int, limit: int
) -> tuple[int, list[dict[str, Any]]]:
    """How many rows the dataset has, and some of them."""
    dataset, table = load_dataset(database, dataset_id)
    return dataset.n_rows, load_table(table.parquet, offset=offset, limit=limit).to_dicts()


def load_dataset(
    database: Database, dataset_id: str, *, in_body: bool = False
) -> tuple[DatasetSummary, StoredTable]:
    with database.read() as session:
        revision = revision_of(session, dataset_id)
        # The chunks come before the row, so that a deletion in between is reported as one.
        parquet = read_parquet(session, dataset_id)
        row = find_dataset(session, dataset_id, in_body=in_body)
    if row.revision != revision:
        return load_dataset(database, dataset_id, in_body=in_body)
    table = StoredTable(parquet, TableProfile.model_validate(row.profile))
    return DatasetSummary.model_validate(row), table
