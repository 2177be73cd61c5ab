"""The health records that may call, as the operator describes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from elearn_service.records.fetching.addresses import FhirBase, configured_url
from elearn_service.records.fetching.downloads import trusted_certificates
from elearn_service.records.hooks.keys import Key, PublishedKeys, is_for_signing, read_key

Address = TypeVar("Address")


@dataclass(frozen=True)
class Issuer:
    name: str
    keys: Mapping[str, Key]
    published_keys: PublishedKeys | None
    fhir_servers: tuple[FhirBase, ...]

    @classmethod
    def described(cls, name: str, entry: dict[str, Any]) -> Self:
        keys = {
            each["kid"]: read_key(each) for each in entry.get("keys", ()) if is_for_signing(each)
        }
        published = None
        if "jwks_url" in entry:
            published = PublishedKeys(_address(configured_url, entry["jwks_url"], name, "jwks_url"))
        listed = entry.get("fhir_servers", [])
        if not isinstance(listed, list):
            raise ValueError(f"`fhir_servers` of {name!r} must be a list")
        servers = tuple(
            _address(FhirBase.configured, each, name, "fhir_servers") for each in listed
        )
        if published or servers:
            trusted_certificates()  # now, so that a wrong path stops the start and no call waits
        return cls(name, keys, published, servers)

    async def key(self, kid: str) -> Key | None:
        if kid in self.keys or self.published_keys is None:
            return self.keys.get(kid)
        return await self.published_keys.find(kid)


def _address(read: Callable[[object], Address], given: object, issuer: str, field: str) -> Address:
    try:
        return read(given)
    except ValueError as error:
        raise ValueError(f"`{field}` of {issuer!r} {error}") from None
