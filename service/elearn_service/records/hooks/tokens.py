"""The signed tokens with which health records call. Keys come from configuration alone."""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple, Self

import jwt

_ALGORITHMS = {
    "RSA": ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"],
    "P-256": ["ES256"],
    "P-384": ["ES384"],
    "P-521": ["ES512"],
}
_SMALLEST_RSA_KEY = 2048
_CLOCK_SKEW = timedelta(minutes=1)
_LONGEST_LIFE = timedelta(days=1)


class TokenError(Exception):
    """Why a token is refused. It is for the log, and quotes nothing of the token."""


class Token(NamedTuple):
    """`digest` names its issuer and nonce."""

    issuer: str
    digest: str
    expires_at: datetime


class _Key(NamedTuple):
    public: Any
    algorithms: list[str]


class Issuers:
    def __init__(self, keys: Mapping[tuple[str, str], _Key]) -> None:
        self._keys = keys

    @classmethod
    def from_file(cls, path: Path) -> Self:
        """From a JSON object that gives each issuer's JWK Set. Raises `ValueError`."""
        try:
            keys = {
                (issuer, jwk["kid"]): _read_key(jwk)
                for issuer, key_set in json.loads(path.read_bytes()).items()
                for jwk in key_set["keys"]
                if jwk.get("use", "sig") == "sig"
            }
        except (AttributeError, KeyError, TypeError, json.JSONDecodeError):
            keys = {}
        if not keys:
            raise ValueError('must hold {"ISSUER": {"keys": [JWK, ...]}}, each key with a `kid`')
        return cls(keys)

    def verify(self, text: str, audience: str) -> Token:
        """Everything but whether it was used before."""
        try:
            unverified = jwt.decode_complete(text, options={"verify_signature": False})
            header, issuer = unverified["header"], unverified["payload"].get("iss")
            key = self._keys.get((issuer, header.get("kid"))) if isinstance(issuer, str) else None
            if key is None:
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
        digest = hashlib.sha256(json.dumps([issuer, claims["jti"]]).encode()).hexdigest()
        return Token(issuer, digest, expires_at)


def _read_key(jwk: dict[str, Any]) -> _Key:
    name = f"the key {jwk['kid']!r}"
    allowed = _ALGORITHMS.get(jwk.get("crv") or jwk["kty"], [])
    algorithms = [each for each in allowed if jwk.get("alg", each) == each]
    if not algorithms or "d" in jwk:
        raise ValueError(f"{name} must be a public RSA or elliptic-curve key for signatures")
    try:
        public = jwt.PyJWK(jwk, algorithms[0]).key
    except (jwt.PyJWTError, ValueError):
        raise ValueError(f"{name} is not a valid JWK") from None
    if jwk["kty"] == "RSA" and public.key_size < _SMALLEST_RSA_KEY:
        raise ValueError(f"{name} must have at least {_SMALLEST_RSA_KEY} bits")
    return _Key(public, algorithms)
