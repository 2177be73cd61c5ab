"""Who may call CDS Hooks: a health record with its signed token, or anyone with an API key."""

import logging

from starlette import types
from starlette.datastructures import URL, Headers

from elearn_service.api.plumbing.gate import Gate, is_loopback
from elearn_service.records.hooks.issuers import Issuer
from elearn_service.records.hooks.tokens import Issuers, TokenError
from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.settings import Settings
from elearn_service.store.callers import LOCAL, Caller, Scope
from elearn_service.store.database import Database
from elearn_service.store.tokens import SpentTokens

log = logging.getLogger(__name__)


def issuer_of(request: types.Scope) -> Issuer | None:
    """The health record that signed the request, if one did."""
    issuer: Issuer | None = request["state"].get("issuer")
    return issuer


class RecordGate:
    def __init__(self, gate: Gate, database: Database, settings: Settings) -> None:
        self._gate = gate
        self._spent = SpentTokens(database)
        self._public_url = settings.public_url
        path = settings.cds_issuers_file
        self._issuers = Issuers.from_file(path) if path else None

    async def admit(self, request: types.Scope, scope: Scope) -> Caller:
        """With issuers configured, even a local caller needs a token or a key."""
        if self._issuers is None:
            return await self._gate.admit(request, scope)
        scheme, _, text = Headers(scope=request).get("authorization", "").partition(" ")
        try:
            if scheme.lower() == "bearer" and text.startswith("ey") and text.count(".") == 2:
                return await self._by_token(request, self._issuers, text)
            return await self._by_key(request, scope)
        except TokenError as error:
            log.warning("token refused", extra={"reason": str(error)})
        # The reason would help a forger, so only the log has it.
        raise ApiError(401, "unauthorized", "Unauthorized.", headers={"WWW-Authenticate": "Bearer"})

    async def _by_key(self, request: types.Scope, scope: Scope) -> Caller:
        try:
            caller = await self._gate.admit(request, scope)
        except ApiError as refusal:
            if refusal.status not in (401, 403):
                raise
            caller = LOCAL
        if caller is LOCAL:
            raise TokenError("neither a token nor a known API key")
        return caller

    async def _by_token(self, request: types.Scope, issuers: Issuers, text: str) -> Caller:
        token = await issuers.verify(text, audience=self._url(request))
        if not await self._spent.spend(token.digest, token.expires_at):
            raise TokenError("used before")
        request["state"]["issuer"] = token.issuer
        return Caller(token.issuer.name, token.issuer.name, "recommend")

    def _url(self, request: types.Scope) -> str:
        """A caller writes `Host`, and could name the service that its token was meant for."""
        if self._public_url:
            return f"{self._public_url.removesuffix('/')}{request['path']}"
        try:
            url = URL(scope=request).replace(query="")
            if is_loopback(url.hostname or ""):
                return str(url)
        except ValueError:
            pass
        raise TokenError("ELEARN_PUBLIC_URL is not set")
