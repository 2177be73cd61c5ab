from typing import Annotated

from fastapi import UploadFile
from pydantic import Field, WithJsonSchema

from elearn_service.api.plumbing.paging import Page
from elearn_service.runtime.identifiers import DisplayName
from elearn_service.store.rows import DatasetRow
from elearn_service.tables import ColumnProfile, Detected, ReadOptions, TableNotice
from elearn_service.work.datasets import DatasetSummary


class DatasetUpload(ReadOptions):
    """A file, and anything about it that should not be left to detection."""

    # Client generators know a file by this format.
    file: Annotated[UploadFile, WithJsonSchema({"type": "string", "format": "binary"})]
    name: DisplayName | None = Field(default=None, description="Default: the file's name.")

    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))


class Dataset(DatasetSummary):
    columns: list[ColumnProfile]
    detected: Detected
    warnings: list[TableNotice]


class RowPage(Page[dict[str, int | float | str | None]]):
    """Rows as they were read, by column name."""


def describe_dataset(row: DatasetRow) -> Dataset:
    return Dataset(**{**row.profile, **dict(DatasetSummary.model_validate(row))})
