from typing import Annotated

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema
from pydantic.json_schema import SkipJsonSchema

from elearn_service.api.plumbing.paging import Page
from elearn_service.runtime.identifiers import DisplayName
from elearn_service.store.rows import DatasetRow
from elearn_service.tables import ColumnProfile, Detected, ReadOptions, TableNotice
from elearn_service.work.datasets import DatasetSummary

# Client generators know a file by this format.
File = Annotated[UploadFile, WithJsonSchema({"type": "string", "format": "binary"})]


class _Reading(ReadOptions):
    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))


class DatasetUpload(_Reading):
    """A file, and anything about it that should not be left to detection."""

    file: File
    name: DisplayName | None = Field(default=None, description="Default: the file's name.")
    keep_file: bool = Field(
        default=False, description="Whether to store the file itself too, to read it again later."
    )


class DatasetRereading(_Reading):
    """How to read the file this time. No option carries over from the last reading."""

    file: File | SkipJsonSchema[None] = Field(
        default=None, description="Default: the one that was kept."
    )
    keep_file: bool | None = Field(default=None, description="Default: as before.")


class DatasetChange(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: DisplayName


class Dataset(DatasetSummary):
    columns: list[ColumnProfile]
    detected: Detected
    warnings: list[TableNotice]
    options: ReadOptions | None = Field(
        default=None, description="Those that it was read with. Null where they are not known."
    )


class RowPage(Page[dict[str, int | float | str | None]]):
    """Rows as they were read, by column name."""


def describe_dataset(row: DatasetRow) -> Dataset:
    return Dataset(**{**row.profile, **dict(DatasetSummary.model_validate(row))})
