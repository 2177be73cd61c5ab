"""Results for a terminal."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import typer
from rich.console import Console


def printable(text: str) -> str:
    """A label from a file may hold escape sequences, which a terminal would obey."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def say(text: str = "") -> None:
    typer.echo(printable(text))


def warn(warnings: Iterable[Mapping[str, Any]]) -> None:
    for warning in warnings:
        typer.echo(f"Warning: {printable(warning['message'])}", err=True)


@contextmanager
def waiting(message: str) -> Iterator[None]:
    """A spinner for a person at a terminal, and nothing for a program."""
    with Console(stderr=True).status(message):
        yield
