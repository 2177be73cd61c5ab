"""Private folders for patients' files, which do not outlast the process that made them."""

import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

log = logging.getLogger(__name__)

_PREFIX = "elearn-scratch-"
# The first release did not lock its folders, so only their age says that they are abandoned.
_UNLOCKED_PREFIXES = ("elearn-upload-", "elearn-read-")
_ABANDONED_SECONDS = 3600
# Its input closes however its parent ends.
_JANITOR = ("/bin/sh", "-c", 'trap "" INT TERM HUP; read _; rm -rf -- "$1"', "elearn-janitor")


def scratch_root() -> Path:
    """Python's own choice passes over a folder that is full, and would put files elsewhere."""
    for folder in (os.environ.get("TMPDIR"), "/tmp"):
        if folder and os.access(folder, os.W_OK):
            return Path(folder).absolute()
    return Path(tempfile.gettempdir())


def prepare_scratch() -> None:
    """At a start: fix where temporary files go, and remove what dead processes left there."""
    root = scratch_root()
    tempfile.tempdir = str(root)
    for folder in root.glob("elearn-*"):
        with suppress(OSError):  # another user's, in use, or just removed
            if _may_be_abandoned(folder):
                with _locked(folder):
                    shutil.rmtree(folder)
                log.warning("removed a scratch folder that a dead process left")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Removed at the end of the block; by a janitor if the process is killed; else at a start."""
    with ExitStack() as stack:
        folder = _claim(stack)
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        if sys.platform != "win32":
            janitor = [*_JANITOR, str(folder)]
            with suppress(FileNotFoundError):  # an image may have no shell
                stack.enter_context(
                    subprocess.Popen(janitor, stdin=subprocess.PIPE, start_new_session=True)
                )
        yield folder


def _claim(stack: ExitStack) -> Path:
    while True:  # a process that is starting may sweep a folder before it is locked
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=scratch_root()))
        with suppress(FileNotFoundError, BlockingIOError):
            stack.enter_context(_locked(folder))
            if folder.exists():
                return folder


def _may_be_abandoned(folder: Path) -> bool:
    status = folder.lstat()
    if sys.platform != "win32" and status.st_uid != os.geteuid():
        return False
    if folder.name.startswith(_PREFIX) and sys.platform != "win32":
        return True
    is_old = time.time() - status.st_mtime > _ABANDONED_SECONDS
    return is_old and folder.name.startswith((_PREFIX, *_UNLOCKED_PREFIXES))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops a lock with its holder, even one in another container."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
