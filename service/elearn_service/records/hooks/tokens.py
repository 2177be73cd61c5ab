"""The signed tokens with which health records call. No key or address in one is trusted."""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, Self

import jwt

from elearn_service.records.hooks.issuers import Issuer

_CLOCK_SKEW = timedelta(minutes=1)
_LONGEST_LIFE = timedelta(days=1)


class TokenError(Exception):
    """Why a token is refused. It is for the log, and quotes nothing of the token."""


class Token(NamedTuple):
    """`digest` names its issuer and nonce."""

    issuer: Issuer
    digest: str
    expires_at: datetime


class Issuers:
    def __init__(self, issuers: Mapping[str, Issuer]) -> None:
        self._issuers = issuers

    @classmethod
    def from_file(cls, path: Path) -> Self:
        """From a JSON object that describes each issuer. Raises `ValueError`."""
        try:
            described = json.loads(path.read_bytes()).items()
            issuers = {name: Issuer.described(name, entry) for name, entry in described}
        except (AttributeError, KeyError, TypeError, json.JSONDecodeError):
            issuers = {}
        if not any(each.keys or each.published_keys for each in issuers.values()):
            raise ValueError(
                'must hold {"ISSUER": {"keys": [JWK, ...]}}, each key with a `kid`, '
                'or {"ISSUER": {"jwks_url": "https://..."}}'
            )
        return cls(issuers)

    async def verify(self, text: str, audience: str) -> Token:
        """Everything but whether it was used before."""
        try:
            unverified = jwt.decode_complete(text, options={"verify_signature": False})
            header, name = unverified["header"], unverified["payload"].get("iss")
            issuer = self._issuers.get(name) if isinstance(name, str) else None
            key = await issuer.key(header["kid"]) if issuer and "kid" in header else None
            if issuer is None or key is None:
                raise TokenError("unknown issuer or key")
            claims = jwt.decode(
                text,
                key.public,
                key.algorithms,
                audience=audience,
                leeway=_CLOCK_SKEW,
                options={"require": ["iss", "aud", "exp", "iat", "jti"]},
            )
            expires_at = datetime.fromtimestamp(claims["exp"], UTC)
        except (
            jwt.PyJWTError,
            TypeError,
            ValueError,
            OverflowError,
            OSError,
            RecursionError,
        ) as error:
            raise TokenError(type(error).__name__) from None
        if str(header.get("typ")).upper() != "JWT" or not claims["jti"]:
            raise TokenError("no typ of JWT, or an empty jti")
        if not timedelta() < expires_at - datetime.now(UTC) <= _LONGEST_LIFE:
            raise TokenError("expired, or valid for over a day")
        digest = hashlib.sha256(json.dumps([issuer.name, claims["jti"]]).encode()).hexdigest()
        return Token(issuer, digest, expires_at)
