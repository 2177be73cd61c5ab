"""What the commands for aliases and for bindings share."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from elearn_service.cli.exits import Status, fail
from elearn_service.cli.printing import say

Reason = Annotated[str | None, typer.Option(help="Why, for the history.")]
IfVersion = Annotated[int | None, typer.Option(help="Refuse unless it is at this version.")]


def expecting(version: int | None) -> dict[str, str]:
    return {} if version is None else {"If-Match": f'"{version}"'}


def say_history(states: Sequence[Mapping[str, Any]], *, as_json: bool) -> None:
    if as_json:
        typer.echo(json.dumps(states))
        return
    for each in states:
        what = f"{each['action']:9}  {each['model_id'] or '-':30}"
        why = f": {each['reason']}" if each["reason"] else ""
        say(f"{each['version']:3}  {each['changed_at'][:19]}Z  {what}  {each['caller_name']}{why}")


def read_object(file: Path) -> dict[str, Any]:
    try:
        content = json.loads(file.read_bytes(), parse_constant=int)  # which refuses NaN
    except (OSError, ValueError, RecursionError) as error:
        fail(f"Cannot read {file} as JSON: {error}.", Status.REFUSED)
    if not isinstance(content, dict):
        fail(f"{file} does not hold a JSON object.", Status.REFUSED)
    return content
