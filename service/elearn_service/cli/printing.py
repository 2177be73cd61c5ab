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


def say_recommendation(answer: Mapping[str, Any]) -> None:
    say(f"Recommended: {answer['recommended']}")
    say(f"Confidence:  {answer['confidence']}")
    if margin := answer["margin"]:
        say(f"Better than {margin['runner_up']} by {_with_interval(margin, 'difference')}")
    arms = [arm for arm in answer["treatments"] if arm["effect"] is not None]
    if arms:
        say("Effects, against the average treatment:")
    for arm in arms:
        name = arm["treatment"].ljust(max(len(each["treatment"]) for each in arms))
        say(f"  {name}  {_with_interval(arm, 'effect')}{'  excluded' * arm['excluded']}")
    for arm in arms:
        if (contrast := arm.get("contrast")) and contrast["reference"] != arm["treatment"]:
            pair = f"{arm['treatment']} minus {contrast['reference']}"
            say(f"{pair}: {_with_interval(contrast, 'estimate')}")
    warn(answer["warnings"])


def _with_interval(numbers: Mapping[str, Any], estimate: str) -> str:
    text = f"{numbers[estimate]:+.3g}"
    if numbers["ci_low"] is None:
        return text
    return f"{text} ({numbers['ci_low']:+.3g} to {numbers['ci_high']:+.3g})"
