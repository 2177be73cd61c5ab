"""API keys in the database."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import datetime
from typing import cast

from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn_service.runtime.errors import invalid_field, not_found
from elearn_service.runtime.identifiers import new_id
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller, Scope
from elearn_service.store.models import find_model
from elearn_service.store.rows import DatasetRow, KeyRow, utc_now


def digest(token: bytes) -> str:
    """A token holds 256 random bits, so a fast hash without salt is as safe as a slow one."""
    return hashlib.sha256(token).hexdigest()


def add_key(
    session: Session,
    caller: Caller,
    *,
    name: str,
    scope: Scope,
    models: Sequence[str] | None = None,
    datasets: Sequence[str] | None = None,
    expires_at: datetime | None = None,
) -> tuple[KeyRow, str]:
    """The key's row, and its token, which is not stored."""
    for model in models or ():
        find_model(session, caller, model, field="models")
    for dataset_id in datasets or ():
        if session.get(DatasetRow, dataset_id) is None:
            missing = not_found("dataset", dataset_id)
            raise invalid_field("datasets", missing.code, missing.detail)
    token = f"elearn_{secrets.token_urlsafe(32)}"
    row = KeyRow(id=new_id("key"), digest=digest(token.encode()), name=name, scope=scope)
    row.expires_at = expires_at
    if models is not None:
        row.models = sorted(set(models))
    # Datasets hold patients, so a key with any limit reaches none that it does not name.
    if models is not None or datasets is not None:
        row.datasets = sorted(set(datasets or ()))
    session.add(row)
    session.flush()
    record(session, caller, "key.created", row.id, name=row.name, scope=row.scope, **limits_of(row))
    return row, token


def limits_of(row: KeyRow) -> dict[str, str]:
    named = {"models": row.models, "datasets": row.datasets}
    limits = {kind: ", ".join(names) for kind, names in named.items() if names is not None}
    return limits | ({"expires_at": row.expires_at.isoformat()} if row.expires_at else {})


def holder_of(row: KeyRow) -> Caller:
    models, datasets = (
        None if names is None else frozenset(names) for names in (row.models, row.datasets)
    )
    return Caller(row.id, row.name, cast(Scope, row.scope), models, datasets, row.expires_at)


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
