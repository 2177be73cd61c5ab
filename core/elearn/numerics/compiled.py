"""How inner loops are compiled."""

# mypy: allow-untyped-calls

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import count
from threading import Thread
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import overload_method

from elearn.numerics.fingerprints import fingerprint

log = logging.getLogger(__name__)

P = ParamSpec("P")
R = TypeVar("R")

_OFTEN = 50


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile.

    The loop is passed its output and workspace, and cannot make arrays. Without numba's counting
    of references to them, it compiles and runs sooner.
    """
    return _dispatcher(function, _nrt=False)


def compiled_allocating(function: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, for a loop that makes arrays."""
    return _dispatcher(function)


def compiled_method(method: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, for a named tuple's method. Compiled code may call it too."""
    _offer_method(method.__name__)
    return compiled(method)


class BusyLoop:
    """A large compiled function, for arguments of exactly these types and layouts.

    It takes seconds to compile, and its callers have a slower way. So it is compiled, or loaded
    from the cache, in a thread of its own, once it has been wanted often. `run` checks no types,
    since working out those of a large tuple can take longer than the loop.
    """

    def __init__(self, function: Any, types: tuple[Any, ...]) -> None:
        self.run: Callable[..., Any] | None = None
        self._function, self._types, self._wanted = function, types, count(1)

    @classmethod
    def of(cls, function: Callable[..., Any], *examples: object) -> "BusyLoop":
        """The process has one for each function and set of types."""
        return _busy_loop(function, tuple(map(numba.typeof, examples)))

    def want(self) -> None:
        if next(self._wanted) == _OFTEN:
            with suppress(RuntimeError):  # no thread can be had
                Thread(target=self.compile, name="compiling", daemon=False).start()

    def compile(self) -> None:
        self.run = self._function.compile(self._types)


_busy_loop = cache(BusyLoop)


@cache
def _offer_method(name: str) -> None:
    def choose(packed: Any, *arguments: Any) -> Any:
        method = getattr(packed.instance_class, name)

        def call(packed: Any, *arguments: Any) -> Any:
            return method(packed, *arguments)

        return call

    options: dict[str, Any] = {"jit_options": {"_nrt": False}, "strict": False}
    overload_method(numba.types.BaseNamedTuple, name, **options)(choose)


def _tuple_classes(types: Iterable[Any]) -> Iterator[type]:
    for each in types:
        if isinstance(each, numba.types.BaseNamedTuple):
            yield cast(Any, each).instance_class
        if isinstance(each, numba.types.BaseTuple):
            yield from _tuple_classes(cast(Any, each))


def _dispatcher(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    options |= {"nogil": True, "no_cfunc_wrapper": True}  # no loop is called from C
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # nowhere to write the cache, as on a read-only file system
        # What `cache=True` does, with a class that numba has no option for.
        dispatcher._cache = _OptionalCache(dispatcher)
    return cast(Callable[P, R], dispatcher)


@cache
def _announce() -> None:
    log.warning("Compiling E-Learning's numerical code. This takes a few seconds, once.")


class _OptionalCache(FunctionCache):
    """The cache only saves time, so a full disk or a damaged file may cost nothing else."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba looks only at the function's own file, though callees are compiled into it. They
        # all exist by now, and a save always follows a load.
        stamp = fingerprint(self._dispatcher, *_tuple_classes(sig))
        name = f"{self._impl.filename_base}-{stamp}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)
        try:
            if (found := super().load_overload(sig, target_context)) is None:
                _announce()
            return found
        except Exception as error:  # a damaged file can raise anything
            log.warning("compiling again, as the cache is damaged (%s)", type(error).__name__)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            reason = error.strerror if isinstance(error, OSError) else type(error).__name__
            log.warning("compiled code could not be cached (%s)", reason)
            with suppress(OSError):  # the index is written first, and may name an older file
                self.flush()
