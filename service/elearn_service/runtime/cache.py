"""A cache that keeps database reads off the path of a request."""

import asyncio
import math
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Keeps the most recently used results of a blocking `load`, each for at most `lifetime` s.

    Requests that miss together share one load, and a load that fails is not kept.
    `get` belongs to the event loop; `clear` may be called from any thread.
    """

    def __init__(
        self, load: Callable[[str], Value], *, capacity: int, lifetime: float = math.inf
    ) -> None:
        self._load = load
        self._capacity = capacity
        self._lifetime = lifetime
        self._entries: OrderedDict[str, tuple[float, asyncio.Future[Value]]] = OrderedDict()

    async def get(self, key: str) -> Value:
        entries = self._entries
        now = time.monotonic()
        entry = entries.get(key)
        if entry is None or entry[0] <= now:
            entry = entries[key] = (now + self._lifetime, self._start_loading(key))
        entries.move_to_end(key)
        loading = entry[1]
        if loading.done() and loading.exception() is None:
            return loading.result()
        return await asyncio.shield(loading)

    def clear(self) -> None:
        """Call after a commit. Loads under way finish into the old dictionary and are forgotten."""
        self._entries = OrderedDict()

    def _start_loading(self, key: str) -> asyncio.Future[Value]:
        entries = self._entries

        def settle(loading: asyncio.Future[Value]) -> None:
            if loading.cancelled() or loading.exception() is not None:
                entries.pop(key, None)
            while len(entries) > self._capacity:
                entries.popitem(last=False)

        loading = asyncio.ensure_future(asyncio.to_thread(self._load, key))
        loading.add_done_callback(settle)
        return loading
