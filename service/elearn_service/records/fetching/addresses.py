"""Which addresses may be called."""

import re
from dataclasses import dataclass
from typing import Self

import httpx

_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
# Without escapes, backslashes, semicolons or dot segments, no server can read it as another path.
_PLAIN_PATH = re.compile(r"(/(?!\.+(/|$))[A-Za-z0-9._~$-]+)*/?")


def configured_url(text: object) -> httpx.URL:
    """Raises `ValueError`. Tokens and keys travel to and from it, so it has to be encrypted."""
    url = _url(text)
    if not (url and url.host) or url.userinfo or url.fragment:
        raise ValueError("must be a full address, without a password or a fragment")
    if url.scheme != "https" and not (url.scheme == "http" and url.host in _THIS_MACHINE):
        raise ValueError("must start with https://, unless it is on this machine")
    return url


@dataclass(frozen=True)
class FhirBase:
    """A FHIR server's base address, without a final slash."""

    address: str

    @classmethod
    def configured(cls, text: object) -> Self:
        url = configured_url(text)
        if url.query:
            raise ValueError("must have no query")
        return cls(str(url).removesuffix("/"))

    def is_named_by(self, text: object) -> bool:
        return (url := _url(text)) is not None and str(url).removesuffix("/") == self.address

    def resolve(self, reference: str) -> httpx.URL | None:
        """None unless it leads to this server, and stays under this base."""
        base, url = httpx.URL(self.address), _url(reference)
        if url is not None and not (url.scheme or url.host):
            is_rooted = reference.startswith("/")
            url = base.join(url) if is_rooted else _url(f"{self.address}/{reference}")
        if url is None or (url.scheme, url.netloc, url.userinfo) != (base.scheme, base.netloc, b""):
            return None
        root, path = (each.raw_path.partition(b"?")[0].decode() for each in (base, url))
        root = root.removesuffix("/")
        return url if path.startswith(root) and _PLAIN_PATH.fullmatch(path[len(root) :]) else None


def _url(text: object) -> httpx.URL | None:
    try:
        return httpx.URL(text) if isinstance(text, str) else None
    except (httpx.InvalidURL, ValueError):
        return None
