"""Where requests take turns for children. Each kind has a lane, so none waits behind another."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import ParamSpec, TypeVar

from elearn_service.runtime.children.limits import Limits
from elearn_service.runtime.children.pool import Pool
from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.settings import Settings

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Polars starts a thread for each core, and each takes memory of its own.
_MOST_THREADS = 4


class Lane:
    def __init__(self, name: str, pool: Pool, limits: Limits, settings: Settings) -> None:
        self._name = name
        self._pool = pool
        self._limits = limits
        self._patience = settings.max_wait_seconds
        self._threads = ThreadPoolExecutor(settings.max_table_requests, name)

    async def run(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        """Wait for a turn, then call a module's function in a child. It may raise any refusal."""
        return await self.take_turn(partial(self.call, partial(work, *args, **kwargs)))

    async def resume(self, work: Callable[[], Result]) -> Result:
        """Like `run`, for the next part of a response that has begun and cannot be refused."""
        call = self._threads.submit(copy_context().run, self.call, work)
        return await asyncio.wrap_future(call)

    async def take_turn(self, steps: Callable[[], Result]) -> Result:
        """Run, in a thread, steps that `call` a child among other things."""
        turn = self._threads.submit(copy_context().run, steps)
        result = asyncio.wrap_future(turn)
        try:
            await asyncio.wait([result], timeout=self._patience)
            if turn.cancel():  # which it can be only until it starts
                detail = (
                    f"Other {self._name} kept this one waiting for {self._patience:g} s, the limit "
                    "set by ELEARN_MAX_WAIT_SECONDS. Try again shortly."
                )
                raise busy(detail)
            return await result
        finally:
            result.cancel()

    def call(self, work: Callable[[], Result]) -> Result:
        return self._pool.call(work, self._limits)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)


class Lanes:
    def __init__(self, settings: Settings) -> None:
        asked = os.environ.get("POLARS_MAX_THREADS", "")
        n_threads = min(_MOST_THREADS, int(asked) if asked.isdigit() else os.cpu_count() or 1)
        environment = {"POLARS_MAX_THREADS": str(n_threads)}
        # Readers stay apart, so that the statistics' libraries do not count against their memory.
        readers, helpers = (Pool(role, settings, environment) for role in ("reader", "helper"))
        either = Limits.of(settings, "job", "read")
        self.uploads = Lane("uploads", readers, Limits.of(settings, "read"), settings)
        self.analyses = Lane("analyses", helpers, Limits.of(settings, "job"), settings)
        self.submissions = Lane("submissions", helpers, either, settings)
        self.batches = Lane("batches", helpers, either, settings)
        self.lookups = Lane("lookups", helpers, either, settings)
        self._pools = (readers, helpers)

    def close(self) -> None:
        """Kill every child, and wait until the steps around them have cleaned up."""
        for pool in self._pools:
            pool.close()
        for lane in (self.uploads, self.analyses, self.submissions, self.batches, self.lookups):
            lane.close()


def busy(detail: str) -> ApiError:
    return ApiError(429, "busy", detail, headers={"Retry-After": "10"})
