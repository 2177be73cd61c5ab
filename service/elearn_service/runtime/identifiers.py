"""Identifiers that say what they name and sort by age."""

import secrets
import time
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import StringConstraints

Identifier = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9._-]+$", max_length=64)]
DisplayName = Annotated[
    str, StringConstraints(pattern=r"^[^\x00-\x1f\x7f]+$", min_length=1, max_length=200)
]
# As a caller names a patient. Case and zeros count.
PatientId = Annotated[
    str, StringConstraints(strip_whitespace=True, pattern=r"^[^\x00-\x1f\x7f]+$", max_length=256)
]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def new_id(prefix: str) -> str:
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(5)}"


def time_of(identifier: str) -> datetime:
    return _EPOCH + int(identifier[-24:-10], 16) * _MICROSECOND


def earliest_id(prefix: str, moment: datetime) -> str:
    """Ids that were made before this moment sort below it, and no others do."""
    microseconds = min(max((moment - _EPOCH) // _MICROSECOND, 0), 16**14 - 1)
    return f"{prefix}_{microseconds:014x}"
