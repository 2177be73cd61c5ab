"""Models ready to answer, so that a recommendation needs no database."""

import math
from functools import partial

from elearn_service.records.directory import Pair, read_pair
from elearn_service.runtime.cache import Cache
from elearn_service.runtime.settings import Settings
from elearn_service.store.callers import ADMIN, Caller
from elearn_service.store.database import Database
from elearn_service.store.models import find_model
from elearn_service.work.served import ServedModel, load_model

Lookup = tuple[Caller, str]


class Registry:
    """A stored model never changes, so only what a name points to has to be read again."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        expiring = partial(Cache, lifetime=settings.cache_seconds, grace=settings.outage_seconds)
        self._ids: Cache[Lookup, str] = expiring(self._resolve, capacity=4096)
        self._pairs: Cache[Lookup, Pair] = expiring(self._read_pair, capacity=256)
        self._models = Cache(
            self._load,
            capacity=settings.cached_models or math.inf,
            room=settings.model_cache_bytes,
            size_of=lambda served: served.n_bytes,
        )

    async def get(self, name: str, caller: Caller) -> ServedModel:
        return await self._models.get(await self._ids.get(_lookup(caller, name)))

    async def pair(self, binding_id: str, caller: Caller) -> tuple[Pair, ServedModel]:
        """A binding's model comes by its id: the alias may have moved since the pair was read."""
        pair = await self._pairs.get(_lookup(caller, binding_id))
        return pair, await self._models.get(pair.model_id)

    def names_changed(self) -> None:
        self._ids.clear()
        self._pairs.clear()

    def _resolve(self, lookup: Lookup) -> str:
        with self._database.read() as session:
            return find_model(session, *lookup).id

    def _read_pair(self, lookup: Lookup) -> Pair:
        return read_pair(self._database, *lookup)

    def _load(self, model_id: str) -> ServedModel:
        served = load_model(self._database, model_id)
        # Anything that the first answer loads or compiles is done here, off the event loop.
        served.fitted.warm_up()
        return served


def _lookup(caller: Caller, name: str) -> Lookup:
    """Callers who reach every model share their entries."""
    return ADMIN if caller.models is None else caller, name
