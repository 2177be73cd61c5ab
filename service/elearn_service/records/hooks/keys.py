"""An issuer's public keys: those in the configuration, and those at an address that it names."""

import asyncio
import logging
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import httpx
import jwt

from elearn_service.records.fetching.downloads import Downloads, FetchError
from elearn_service.records.fhir.parsing import load_json

log = logging.getLogger(__name__)

_ALGORITHMS = {
    "RSA": ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"],
    "P-256": ["ES256"],
    "P-384": ["ES384"],
    "P-521": ["ES512"],
}
_SMALLEST_RSA_KEY = 2048
_MOST_BYTES = 256 * 1024


class Key(NamedTuple):
    public: Any
    algorithms: list[str]


class Schedule(NamedTuple):
    """In seconds. Anybody can send an unknown key's id, so there is a pause between requests."""

    fresh: float = 300
    usable: float = 3600
    pause: float = 5
    patience: float = 3


class PublishedKeys:
    """A JWK Set that rotates. PyJWT's client would follow redirects and read without a limit."""

    def __init__(self, url: httpx.URL, schedule: Schedule | None = None) -> None:
        self._url = url
        self._schedule = schedule or Schedule()
        self._keys: Mapping[str, Key] = {}
        self._read_at = self._tried_at = -math.inf
        self._reading: asyncio.Task[None] | None = None

    async def find(self, kid: str) -> Key | None:
        """A key that is known does not wait for the set to be read again."""
        now = time.monotonic()
        if now - self._read_at > self._schedule.usable:
            self._keys = {}
        is_due = kid not in self._keys or now - self._read_at > self._schedule.fresh
        if is_due and self._reading is None and now - self._tried_at >= self._schedule.pause:
            self._reading = asyncio.create_task(self._read())
        if kid not in self._keys and self._reading is not None:
            await asyncio.shield(self._reading)
        return self._keys.get(kid)

    async def _read(self) -> None:
        try:
            async with (
                Downloads({}, most_pages=1, most_bytes=_MOST_BYTES) as downloads,
                asyncio.timeout(self._schedule.patience),
            ):
                self._keys = _usable_keys(await downloads.get(self._url))
            self._read_at = time.monotonic()
        except (FetchError, TimeoutError) as error:
            reason = str(error) or "the server did not answer in time"
            log.warning("signing keys not read", extra={"host": self._url.host, "reason": reason})
        finally:
            self._reading, self._tried_at = None, time.monotonic()


def read_key(jwk: dict[str, Any]) -> Key:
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
    return Key(public, algorithms)


def is_for_signing(jwk: dict[str, Any]) -> bool:
    return bool(jwk.get("use", "sig") == "sig")


def _usable_keys(content: bytes) -> dict[str, Key]:
    """A published set may hold keys of other kinds, which are passed over."""
    try:
        published = list(load_json(content)["keys"])
    except (ValueError, KeyError, TypeError):
        raise FetchError("the reply is no JWK Set") from None
    keys = {}
    for jwk in published:
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            if is_for_signing(jwk):
                keys[jwk["kid"]] = read_key(jwk)
    return keys
