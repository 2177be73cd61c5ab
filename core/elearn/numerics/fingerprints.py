"""A digest of all that goes into a function's machine code."""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher


def fingerprint(function: Callable[..., Any], *classes: type) -> str:
    """Of its code, the functions that it calls at any depth, and the constants that they read.

    `classes` are the named tuples that it is given, whose compiled methods it may call.
    It is taken from what is loaded, and so ignores other edits, and files changed since the import.
    """
    parts = list(_parts((function, *classes), set()))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _parts(value: object, seen: set[int]) -> Iterator[object]:
    match value:
        case Dispatcher():
            yield sorted(value.targetoptions.items())
            yield from _parts(value.py_func, seen)
        case FunctionType() | type() if id(value) in seen:
            yield value.__qualname__
        case FunctionType():
            seen.add(id(value))
            yield from _parts((value.__code__, value.__defaults__, *_named_by(value)), seen)
        case type():  # a named tuple's fields are compiled to positions
            seen.add(id(value))
            fields = getattr(value, "_fields", None)
            yield value.__qualname__, fields
            yield from _parts(tuple(value.__annotations__.values()) if fields else (), seen)
            methods = (each for each in vars(value).values() if isinstance(each, Dispatcher))
            yield from _parts(tuple(methods), seen)
        case CodeType():
            yield value.co_code, value.co_exceptiontable, value.co_names
            yield from _parts(value.co_consts, seen)
        case tuple():
            yield len(value)
            for each in value:
                yield from _parts(each, seen)
        case frozenset():
            yield sorted(map(repr, value))
        case np.ndarray():
            yield value.dtype.str, value.shape, value.tobytes()
        case None | int() | float() | complex() | str() | bytes() | np.generic():
            yield value
        case _:
            yield getattr(value, "__name__", None)


def _named_by(function: FunctionType) -> Iterator[object]:
    """Its globals, those of the modules that it names, its closure and its arguments' types."""
    names = list(dict.fromkeys(_names(function.__code__)))
    scopes = [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            if not isinstance(value, ModuleType):
                yield value
            elif _package(vars(value)) == _package(scope) and not any(
                vars(value) is each for each in scopes
            ):
                scopes.append(vars(value))
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    yield from function.__annotations__.values()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _package(scope: dict[str, Any]) -> str:
    return str(scope.get("__package__") or "").partition(".")[0]
