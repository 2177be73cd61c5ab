"""Tokens that were used, so that no API process takes one twice."""

from datetime import datetime, timedelta

from sqlalchemy import delete
from sqlalchemy.exc import IntegrityError

from elearn_service.store.database import Database
from elearn_service.store.rows import SpentTokenRow, utc_now

# A machine whose clock is behind would still take a token that has expired by ours.
_KEPT_AFTER_EXPIRY = timedelta(minutes=10)


def spend_token(database: Database, digest: str, expires_at: datetime) -> bool:
    """False if it was spent before. The primary key decides between two that try at once."""
    long_expired = SpentTokenRow.expires_at < utc_now() - _KEPT_AFTER_EXPIRY
    try:
        with database.write() as session:
            session.execute(delete(SpentTokenRow).where(long_expired))
            session.add(SpentTokenRow(digest=digest, expires_at=expires_at))
    except IntegrityError:
        return False
    return True
