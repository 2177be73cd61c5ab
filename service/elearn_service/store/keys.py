"""API keys in the database."""

import hashlib
import secrets

from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import not_found
from elearn_service.runtime.identifiers import new_id
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller, Scope
from elearn_service.store.rows import KeyRow, utc_now


def digest(token: bytes) -> str:
    """A token holds 256 random bits, so a fast hash without salt is as safe as a slow one."""
    return hashlib.sha256(token).hexdigest()


def add_key(session: Session, caller: Caller, *, name: str, scope: Scope) -> tuple[KeyRow, str]:
    """The key's row, and its token, which is not stored."""
    token = f"elearn_{secrets.token_urlsafe(32)}"
    row = KeyRow(id=new_id("key"), digest=digest(token.encode()), name=name, scope=scope)
    session.add(row)
    session.flush()
    record(session, caller, "key.created", row.id, name=row.name, scope=row.scope)
    return row, token


def revoke(session: Session, caller: Caller, key_id: str) -> None:
    """The row stays, so that revoking the last key does not open the service."""
    row = session.get(KeyRow, key_id, with_for_update=True)
    if row is None:
        raise not_found("key", key_id)
    if row.revoked_at is None:
        row.revoked_at = utc_now()
        record(session, caller, "key.revoked", row.id)


def has_keys(session: Session) -> bool:
    return session.scalar(select(KeyRow.id).limit(1)) is not None
