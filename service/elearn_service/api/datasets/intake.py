"""From an uploaded file to a stored dataset."""

import hashlib
import logging
import shutil
from functools import partial
from pathlib import Path, PureWindowsPath

from elearn_service.api.datasets.schemas import Dataset, DatasetUpload, describe_dataset
from elearn_service.api.plumbing.context import Service
from elearn_service.runtime.children.limits import ChildLost, OverLimit
from elearn_service.runtime.failures import log_failure
from elearn_service.runtime.scratch import scratch_folder
from elearn_service.store.callers import Caller
from elearn_service.tables import ReadOptions, TableProfile
from elearn_service.tables.errors import too_large, unreadable
from elearn_service.tables.upload import convert
from elearn_service.work.datasets import add_parquet, table_limits

log = logging.getLogger(__name__)


def take_in(service: Service, caller: Caller, upload: DatasetUpload) -> Dataset:
    """Blocks, and holds no more than a piece of the file in memory."""
    name = upload.name or _display_name(upload.file.filename or "")
    with scratch_folder() as scratch:
        raw, typed = scratch / "upload", scratch / "table.parquet"
        with upload.file.file as sent, raw.open("w+b") as copy:
            shutil.copyfileobj(sent, copy, 1024**2)
            copy.seek(0)
            sha256 = hashlib.file_digest(copy, "sha256").hexdigest()
        profile = _read_in_child(service, raw, typed, upload.read_options())
        raw.unlink()  # the database may share its disk
        n_bytes = typed.stat().st_size
        with typed.open("rb") as parquet, service.database.write(n_bytes=n_bytes) as session:
            row = add_parquet(session, caller, parquet, profile, name=name, sha256=sha256)
    return describe_dataset(row)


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
