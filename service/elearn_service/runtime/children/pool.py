"""Children that are started when first needed, and kept for the next call."""

import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

from elearn_service.runtime.children.child import Child
from elearn_service.runtime.children.limits import Limits, Stopped
from elearn_service.runtime.settings import Settings

Result = TypeVar("Result")

_RETIRE_ABOVE_BYTES = 768 * 1024**2
_SPARE_SECONDS = 120


class Pool:
    """It grows with the calls that run at once, and when they stop it shrinks to one child."""

    def __init__(self, role: str, settings: Settings, environment: Mapping[str, str]) -> None:
        self._start = partial(Child, role, settings, environment)
        self._idle: list[tuple[float, Child]] = []  # the longest idle first
        self._lock = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._dismiss_spares, name=f"{role} pool", daemon=True).start()

    def call(self, work: Callable[[], Result], limits: Limits) -> Result:
        child = self._take()
        try:
            return child.call(work, limits, is_wanted=lambda: not self._closed.is_set())
        finally:
            child.retire_above(min(_RETIRE_ABOVE_BYTES, limits.memory.amount / 2))
            self._give_back(child)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            while self._idle:
                self._idle.pop()[1].kill()

    def _take(self) -> Child:
        with self._lock:
            if self._closed.is_set():
                raise Stopped
            while self._idle:
                if (child := self._idle.pop()[1]).is_alive:
                    return child
        return self._start()

    def _give_back(self, child: Child) -> None:
        with self._lock:
            if child.is_alive and not self._closed.is_set():
                self._idle.append((time.monotonic(), child))
                return
        child.kill()

    def _dismiss_spares(self) -> None:
        while not self._closed.wait(_SPARE_SECONDS / 4):
            with self._lock:
                while len(self._idle) > 1 and self._idle[0][0] < time.monotonic() - _SPARE_SECONDS:
                    self._idle.pop(0)[1].kill()
