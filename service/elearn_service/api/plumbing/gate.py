"""Deciding whether a request may go on."""

import ipaddress
import secrets
from functools import lru_cache
from urllib.parse import urlsplit

from sqlalchemy import select
from starlette import types

from elearn_service.runtime.cache import Cache
from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.settings import Settings
from elearn_service.store.callers import ADMIN, LOCAL, Caller, Scope
from elearn_service.store.database import Database
from elearn_service.store.keys import digest, has_keys, holder_of
from elearn_service.store.rows import KeyRow, utc_now

HOW_TO_MAKE_A_KEY = "Make one with `elearn keys create NAME --scope admin` or set ELEARN_ADMIN_KEY."


class Gate:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._origins = {origin.encode() for origin in settings.cors_origins}
        key = settings.admin_key
        self._admin_digest = digest(key.get_secret_value().encode()) if key else None
        self._callers = Cache(
            self._identify,
            capacity=1024,
            lifetime=settings.cache_seconds,
            grace=settings.outage_seconds,
        )

    async def admit(self, request: types.Scope, scope: Scope) -> Caller:
        headers: dict[bytes, bytes] = dict(request["headers"])
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        presented = digest(token.strip()) if scheme.lower() == b"bearer" else ""
        caller = await self._callers.get(presented)
        if caller is LOCAL:
            self._require_local(request, headers)
        elif caller.expires_at is not None and caller.expires_at <= utc_now():
            raise _unauthorized(f"This key expired on {caller.expires_at:%Y-%m-%d at %H:%M} UTC.")
        elif not caller.may(scope):
            detail = f"This needs a key with the scope '{scope}'; this one has '{caller.scope}'."
            raise ApiError(403, "insufficient_scope", detail)
        return caller

    def keys_changed(self) -> None:
        self._callers.clear()

    def _identify(self, presented: str) -> Caller:
        if self._admin_digest and secrets.compare_digest(presented, self._admin_digest):
            return ADMIN
        with self._database.read() as session:
            row = session.scalar(select(KeyRow).filter_by(digest=presented, revoked_at=None))
            if row is not None:
                return holder_of(row)
            if self._admin_digest is None and not has_keys(session):
                return LOCAL
        detail = (
            "This key is unknown or revoked."
            if presented
            else "Send an API key, as `Authorization: Bearer KEY`."
        )
        raise _unauthorized(detail)

    def _require_local(self, request: types.Scope, headers: dict[bytes, bytes]) -> None:
        """Any web page can make a browser call loopback: `Origin` or `Host` gives that away."""
        host, origin = headers.get(b"host", b""), headers.get(b"origin")
        if not (request["client"] and is_loopback(request["client"][0])):
            refused = "callers on other machines"
        elif not _names_loopback(host):
            refused = "a Host other than localhost"
        elif origin and origin not in self._origins and origin.partition(b"://")[2] != host:
            refused = "requests from other sites"
        else:
            return
        detail = f"Without an API key the service refuses {refused}. {HOW_TO_MAKE_A_KEY}"
        raise ApiError(403, "local_only", detail)


def _unauthorized(detail: str) -> ApiError:
    return ApiError(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@lru_cache(maxsize=64)
def _names_loopback(host_header: bytes) -> bool:
    try:
        return is_loopback(urlsplit("//" + host_header.decode()).hostname or "")
    except ValueError:
        return False
