"""A cache that keeps database reads off the path of a request."""

import asyncio
import logging
import math
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from elearn_service.runtime.failures import Unavailable, log_failure

log = logging.getLogger(__name__)

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

# How long an expired value waits for its successor, and how long after a failure it is used as is.
_PATIENCE_SECONDS = 1.0


@dataclass(slots=True)
class _Kept(Generic[Value]):
    value: Value
    fresh_until: float
    usable_until: float
    size: int


@dataclass
class _Contents(Generic[Key, Value]):
    kept: OrderedDict[Key, _Kept[Value]] = field(default_factory=OrderedDict)
    loads: dict[Key, tuple[float, asyncio.Future[Value]]] = field(default_factory=dict)
    size: int = 0  # of all that is kept

    def put(self, key: Key, kept: _Kept[Value]) -> None:
        self.kept[key] = kept
        self.size += kept.size

    def take(self, key: Key) -> _Kept[Value] | None:
        if (kept := self.kept.pop(key, None)) is not None:
            self.size -= kept.size
        return kept


class Cache(Generic[Key, Value]):
    """Keeps the most recently used results of a blocking `load`, each for `lifetime` seconds.

    It keeps at most `capacity` of them, whose `size_of` sum to at most `room`. The latest stays
    even if it is larger than that, or it would be loaded for every request.
    While the database is down or hangs, a result is used for up to `grace` seconds more.
    Requests that miss together share one load, and a load that fails is not kept.
    `get` belongs to the event loop; `clear` may be called from any thread.
    """

    def __init__(
        self,
        load: Callable[[Key], Value],
        *,
        capacity: float,
        room: float = math.inf,
        size_of: Callable[[Value], int] = lambda _: 0,
        lifetime: float = math.inf,
        grace: float = 0,
    ) -> None:
        self._load = load
        self._capacity = capacity
        self._room = room
        self._size_of = size_of
        self._lifetime = lifetime
        self._grace = grace
        self._contents = _Contents[Key, Value]()

    async def get(self, key: Key) -> Value:
        contents, now = self._contents, time.monotonic()
        kept = contents.kept.get(key)
        if kept is not None and now < kept.fresh_until:
            contents.kept.move_to_end(key)
            return kept.value
        started, loading = contents.loads.get(key) or self._start_loading(contents, key)
        if kept is not None and now < kept.usable_until:
            await asyncio.wait([loading], timeout=started + _PATIENCE_SECONDS - now)
            if not loading.done() or isinstance(loading.exception(), Unavailable):
                return kept.value
        return await asyncio.shield(loading)

    def clear(self) -> None:
        """Call after a commit. Loads under way finish into the old contents and are forgotten."""
        self._contents = _Contents()

    def _start_loading(
        self, contents: _Contents[Key, Value], key: Key
    ) -> tuple[float, asyncio.Future[Value]]:
        started = time.monotonic()

        def settle(loading: asyncio.Future[Value]) -> None:
            del contents.loads[key]
            if loading.cancelled():
                return
            earlier, error = contents.take(key), loading.exception()
            if error is None:
                value, expiry = loading.result(), started + self._lifetime
                contents.put(key, _Kept(value, expiry, expiry + self._grace, self._size_of(value)))
            elif earlier is not None and isinstance(error, Unavailable):
                log_failure(log, "cache not refreshed", error)
                retry_at = time.monotonic() + _PATIENCE_SECONDS
                earlier.fresh_until = min(retry_at, earlier.usable_until)
                contents.put(key, earlier)
            while len(contents.kept) > (self._capacity if contents.size <= self._room else 1):
                contents.take(next(iter(contents.kept)))

        loading = asyncio.ensure_future(asyncio.to_thread(self._load, key))
        loading.add_done_callback(settle)
        contents.loads[key] = started, loading
        return started, loading
