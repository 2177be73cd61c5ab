"""The one place that tells an outage from a full disk from a fault.

A `Failure` is not the caller's doing. Unlike other refusals, nothing in it quotes a patient.
"""

import errno
import logging
import re
from typing import Any

from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.logs import chain_of, request_id, without_messages

# Lost connections, refused logins, a standby or idle transaction, no such database, deadlocks,
# exhausted resources, lock timeouts, shutdowns and statement timeouts, I/O errors.
_POSTGRESQL_OUTAGES = ("08", "28", "25006", "25P03", "25P04", "3D", "40", "53", "55P03", "57", "58")
_POSTGRESQL_FULL = "53100"
_SQLITE_OUTAGES = re.compile(r"SQLITE_(BUSY|LOCKED|CANTOPEN|IOERR|READONLY|PROTOCOL)")
# A quota or a limit on a file's size shows as a failed write.
_SQLITE_FULL = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
# By name, so that a process that only reads files need not import any of them.
_NO_CONNECTION = {
    "psycopg.OperationalError",
    "psycopg.InterfaceError",
    "sqlalchemy.exc.TimeoutError",
}
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Failure(ApiError):  # noqa: N818
    """`cause` and `trace` are for the log."""

    def __init__(self, status: int, code: str, detail: str, cause: str) -> None:
        super().__init__(
            status, code, detail, headers={"Retry-After": "5"} if status == 503 else {}
        )
        self.cause = cause
        self.trace: list[dict[str, Any]] | None = None


class Unavailable(Failure):
    """The same work may succeed later."""


class Outage(Unavailable):
    def __init__(self, cause: str) -> None:
        detail = "The database is unavailable. Try again shortly."
        super().__init__(503, "database_unavailable", detail, cause)


class DatabaseFull(Unavailable):
    def __init__(self, cause: str) -> None:
        detail = (
            "The database's disk is full. Delete a dataset or a model, or give the disk more space."
        )
        super().__init__(507, "database_full", detail, cause)


class ScratchFull(Unavailable):
    def __init__(self, cause: str) -> None:
        detail = (
            "The service's temporary folder has too little free disk space for this request. "
            "Free some, or point TMPDIR at a larger disk."
        )
        super().__init__(507, "scratch_full", detail, cause)


class Fault(Failure):
    """A mistake in the service itself."""

    def __init__(self, error: BaseException) -> None:
        detail = f"The service failed. Its log has the details under request {request_id.get()}."
        super().__init__(500, "internal_error", detail, type(error).__name__)
        self.trace = without_messages(error)


def diagnose(error: BaseException) -> Failure:
    """What an unforeseen exception means, by the first of its causes that says."""
    for link in chain_of(error):
        if failure := link if isinstance(link, Failure) else _recognize(link):
            return failure
    return Fault(error)


def log_failure(log: logging.Logger, message: str, error: BaseException, **fields: str) -> Failure:
    failure = diagnose(error)
    found = {"code": failure.code, "cause": failure.cause}
    if failure.trace is None:
        log.warning(message, extra=fields | found)
    else:
        log.error(message, extra={**fields, **found, "exception": failure.trace})
    return failure


def _recognize(error: BaseException) -> Failure | None:
    name = type(error).__name__
    if state := getattr(error, "sqlstate", None):
        cause = f"{name}, SQLSTATE {state}"
        if state == _POSTGRESQL_FULL:
            return DatabaseFull(cause)
        return Outage(cause) if state.startswith(_POSTGRESQL_OUTAGES) else None
    if code := getattr(error, "sqlite_errorname", None):
        if code in _SQLITE_FULL:
            return DatabaseFull(code)
        return Outage(f"{code}: {error}") if _SQLITE_OUTAGES.match(code) else None
    if _NO_CONNECTION & {f"{kind.__module__}.{kind.__name__}" for kind in type(error).__mro__}:
        return Outage(str(error).partition("\n")[0] or name)  # it is about no statement
    if isinstance(error, OSError) and error.errno in _NO_SPACE:
        return ScratchFull(errno.errorcode[error.errno])
    return None
