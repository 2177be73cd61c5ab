"""From an uploaded file to a stored dataset."""

import hashlib
import shutil
import tempfile
from pathlib import Path, PureWindowsPath

from elearn_service.api.datasets.schemas import Dataset, DatasetUpload, describe_dataset
from elearn_service.api.plumbing.context import Service
from elearn_service.store.callers import Caller
from elearn_service.tables import read_upload
from elearn_service.work.datasets import add_dataset, table_limits


def take_in(service: Service, caller: Caller, upload: DatasetUpload) -> Dataset:
    with tempfile.TemporaryDirectory(prefix="elearn-upload-") as folder:
        path = Path(folder, "upload")
        with path.open("w+b") as copy:
            shutil.copyfileobj(upload.file.file, copy)
            copy.seek(0)
            sha256 = hashlib.file_digest(copy, "sha256").hexdigest()
        table = read_upload(path, upload.read_options(), table_limits(service.settings))
    name = upload.name or _display_name(upload.file.filename or "")
    with service.database.write() as session:
        return describe_dataset(add_dataset(session, caller, table, name=name, sha256=sha256))


def _display_name(filename: str) -> str:
    """Some clients send a whole path, with either kind of slash."""
    printable = "".join(filter(str.isprintable, PureWindowsPath(filename).name))
    return printable[:200] or "unnamed"
