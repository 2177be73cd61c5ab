"""GET requests that follow no redirect, and share a limit on their number and size."""

import ssl
from collections.abc import Mapping
from functools import cache
from typing import Self

import httpx

_MOST_CONNECTIONS = 8


class FetchError(Exception):
    """Why a reply is unusable. It quotes neither address nor content, so it may be logged."""


class Downloads:
    """For one piece of work, so no cookie or token passes to another. The caller limits time."""

    def __init__(self, headers: Mapping[str, str], *, most_pages: int, most_bytes: int) -> None:
        self._most_pages, self._most_bytes = most_pages, most_bytes
        self._n_pages = self._n_bytes = 0
        self._client = httpx.AsyncClient(
            # A compressed reply could unpack to any size.
            headers={"Accept-Encoding": "identity", **headers},
            verify=trusted_certificates(),
            trust_env=False,  # which would add proxies, and passwords from `.netrc`
            follow_redirects=False,
            timeout=None,
            limits=httpx.Limits(max_connections=_MOST_CONNECTIONS),
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.aclose()

    async def get(self, url: httpx.URL) -> bytes:
        self._n_pages += 1
        if self._n_pages > self._most_pages:
            raise FetchError(f"it takes more than {self._most_pages:,} requests")
        chunks = []
        try:
            async with self._client.stream("GET", url) as response:
                if response.status_code != httpx.codes.OK:
                    raise FetchError(f"the server answered with status {response.status_code}")
                async for chunk in response.aiter_raw():
                    self._n_bytes += len(chunk)
                    if self._n_bytes > self._most_bytes:
                        raise FetchError(f"the replies are larger than {self._most_bytes:,} bytes")
                    chunks.append(chunk)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise FetchError(f"the connection failed ({type(error).__name__})") from None
        return b"".join(chunks)


@cache
def trusted_certificates() -> ssl.SSLContext:
    """Those of `SSL_CERT_FILE` or `SSL_CERT_DIR`, or else certifi's. Loading them is slow."""
    return httpx.create_ssl_context()
