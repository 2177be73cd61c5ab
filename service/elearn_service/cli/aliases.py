"""Promoting and rolling back, through a running service."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from elearn_service.cli.client import DEFAULT_URL, AsJson, Key, Url, address, connect, split_pair
from elearn_service.cli.exits import Status, fail
from elearn_service.cli.printing import say, warn

app = typer.Typer(help="Promote a model, roll back, and see who did.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The alias, such as prod.")]
Reason = Annotated[str | None, typer.Option(help="Why, for the history.")]


@app.command("set")
def set_alias(
    name: Name,
    model_id: Annotated[str, typer.Argument(help="The model to serve under it.")],
    reason: Reason = None,
    binding: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=FILE", help="A binding, as JSON, that changes with the alias."),
    ] = None,
    if_version: Annotated[int | None, typer.Option(help="Refuse unless it is at this one.")] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Point an alias at a model, and change its bindings in the same transaction."""
    bindings = {each: _read_json(Path(file)) for each, file in map(split_pair, binding or ())}
    request = {"model_id": model_id, "reason": reason, "bindings": bindings}
    with connect(url, key) as client:
        route = address("aliases", name)
        _say_move(client.call("PUT", route, json=request, headers=_expecting(if_version)))


@app.command()
def rollback(name: Name, reason: Reason = None, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Go back to the model before this one. A binding that does not fit it goes back too."""
    route = address("aliases", name)
    with connect(url, key) as client:
        present = client.call("GET", route)
        models = (each["model_id"] for each in client.every(f"{route}/history"))
        earlier = next((each for each in models if each not in (None, present["model_id"])), None)
        if earlier is None:
            fail(f"The history of {name!r} shows no other model.", Status.REFUSED)
        request = {"model_id": earlier, "reason": reason, "restore_bindings": True}
        _say_move(client.call("PUT", route, json=request, headers=_expecting(present["version"])))


@app.command()
def history(
    name: Name,
    of_binding: Annotated[bool, typer.Option("--binding", help="NAME is a binding's id.")] = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Print each state's version, time, action, model, author and reason, newest first."""
    with connect(url, key) as client:
        states = client.every(address("cds-services" if of_binding else "aliases", name, "history"))
    if as_json:
        typer.echo(json.dumps(states))
        return
    for each in states:
        what = f"{each['action']:9}  {each['model_id'] or '-':30}"
        why = f": {each['reason']}" if each["reason"] else ""
        say(f"{each['version']:3}  {each['changed_at'][:19]}Z  {what}  {each['caller_name']}{why}")


@app.command("list")
def list_aliases(url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Print each alias's model, version and name."""
    with connect(url, key) as client:
        for alias in client.every("/v1/aliases"):
            say(f"{alias['model_id']}  {alias['version']:3}  {alias['name']}")


@app.command()
def delete(name: Name, reason: Reason = None, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Delete an alias. Its model and its history stay."""
    with connect(url, key) as client:
        client.call("DELETE", address("aliases", name), params={"reason": reason} if reason else {})
    say(f"Deleted {name}.")


def _expecting(version: int | None) -> dict[str, str]:
    return {} if version is None else {"If-Match": f'"{version}"'}


def _say_move(alias: Mapping[str, Any]) -> None:
    say(f"{alias['name']} now serves {alias['model_id']}, as version {alias['version']}.")
    warn(alias["warnings"])


def _read_json(file: Path) -> dict[str, Any]:
    try:
        content = json.loads(file.read_bytes(), parse_constant=int)  # which refuses NaN
    except (OSError, ValueError) as error:
        fail(f"Cannot read {file} as JSON: {error}.", Status.REFUSED)
    if not isinstance(content, dict):
        fail(f"{file} does not hold a binding, which is a JSON object.", Status.REFUSED)
    return content
