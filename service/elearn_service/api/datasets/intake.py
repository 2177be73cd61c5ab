"""From an uploaded file to a stored dataset."""

import hashlib
import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import BinaryIO, NamedTuple

from fastapi import UploadFile

from elearn_service.api.datasets.schemas import (
    Dataset,
    DatasetRereading,
    DatasetUpload,
    describe_dataset,
)
from elearn_service.api.plumbing.context import Service
from elearn_service.runtime.children.limits import ChildLost, OverLimit
from elearn_service.runtime.errors import ApiError, invalid_field
from elearn_service.runtime.failures import log_failure
from elearn_service.runtime.scratch import scratch_folder
from elearn_service.store import datasets as store
from elearn_service.store.callers import Caller
from elearn_service.tables import ReadOptions, TableProfile
from elearn_service.tables.errors import too_large, unreadable
from elearn_service.tables.upload import convert
from elearn_service.work.datasets import add_parquet, set_profile, table_limits

log = logging.getLogger(__name__)


class _Read(NamedTuple):
    profile: TableProfile
    sha256: str
    parquet: BinaryIO
    file: BinaryIO | None  # if it is to be kept
    n_bytes: int


def take_in(service: Service, caller: Caller, upload: DatasetUpload) -> Dataset:
    name = upload.name or _display_name(upload.file.filename or "")
    copy = partial(_copy_upload, upload.file)
    with (
        _reading(service, copy, upload.read_options(), keeps=upload.keep_file) as read,
        service.database.write(n_bytes=read.n_bytes) as session,
    ):
        row = add_parquet(
            session, caller, read.parquet, read.profile, name=name, sha256=read.sha256
        )
        store.keep_file(session, row, read.file)
    return describe_dataset(row)


def read_again(
    service: Service, caller: Caller, dataset_id: str, asked: DatasetRereading
) -> Dataset:
    """A refusal leaves the dataset as it was."""
    with service.database.read() as session:
        before = store.find_dataset(session, dataset_id)
    if asked.file is None and not before.has_file:
        message = "This dataset's file was not kept. Send it again."
        raise invalid_field("file", "file_not_kept", message)

    def copy_kept(target: BinaryIO) -> None:
        with service.database.read() as session:
            store.copy_file(session, dataset_id, target)

    copy = copy_kept if asked.file is None else partial(_copy_upload, asked.file)
    keeps = before.has_file if asked.keep_file is None else asked.keep_file
    with (
        _reading(service, copy, asked.read_options(), keeps=keeps) as read,
        service.database.write(n_bytes=read.n_bytes) as session,
    ):
        row = store.find_idle_dataset(session, dataset_id)
        if row.revision != before.revision:
            detail = "Another request read this dataset again meanwhile. Check it, and try again."
            raise ApiError(409, "dataset_changed", detail)
        set_profile(row, read.profile, read.sha256)
        store.replace_table(session, caller, row, read.parquet)
        store.keep_file(session, row, read.file)
    return describe_dataset(row)


def _copy_upload(upload: UploadFile, target: BinaryIO) -> None:
    with upload.file as sent:
        shutil.copyfileobj(sent, target, 1024**2)


@contextmanager
def _reading(
    service: Service, copy: Callable[[BinaryIO], None], options: ReadOptions, *, keeps: bool
) -> Iterator[_Read]:
    """Blocks, and holds no more than a piece of the file in memory."""
    with scratch_folder() as scratch:
        raw, typed = scratch / "upload", scratch / "table.parquet"
        with raw.open("w+b") as target:
            copy(target)
            target.seek(0)
            sha256 = hashlib.file_digest(target, "sha256").hexdigest()
        profile = _read_in_child(service, raw, typed, options)
        profile = profile.model_copy(update={"options": options})
        n_bytes = typed.stat().st_size + keeps * raw.stat().st_size
        if not keeps:
            raw.unlink()  # the database may share its disk
        with typed.open("rb") as parquet, raw.open("rb") if keeps else nullcontext() as file:
            yield _Read(profile, sha256, parquet, file, n_bytes)


def _read_in_child(service: Service, raw: Path, typed: Path, options: ReadOptions) -> TableProfile:
    reading = partial(convert, raw, typed, options, table_limits(service.settings))
    try:
        return service.lanes.uploads.call(reading)
    except OverLimit as error:
        log_failure(log, "file not read", error)
        code = "read_timeout" if error.code == "time_limit" else "read_memory"
        raise too_large(code, error.detail.replace("The work", "Reading the file")) from None
    except ChildLost as error:
        log_failure(log, "file not read", error)
        message = (
            f"The reader {error.cause}. The file is damaged, or needs more memory than the machine "
            "has. Try again, or save it as CSV."
        )
        raise unreadable("reader_crashed", message) from None


def _display_name(filename: str) -> str:
    """Some clients send a whole path, with either kind of slash."""
    printable = "".join(filter(str.isprintable, PureWindowsPath(filename).name))
    return printable[:200] or "unnamed"
