"""Promoting and rolling back, through a running service."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from elearn_service.cli.client import DEFAULT_URL, AsJson, Key, Url, address, connect, split_pair
from elearn_service.cli.exits import Status, fail
from elearn_service.cli.printing import say, warn
from elearn_service.cli.versions import IfVersion, Reason, expecting, read_object, say_history

app = typer.Typer(help="Promote a model, roll back, and see who did.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The alias, such as prod.")]


@app.command("set")
def set_alias(
    name: Name,
    model_id: Annotated[str, typer.Argument(help="The model to serve under it.")],
    reason: Reason = None,
    binding: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=FILE", help="A binding, as JSON, that changes with the alias."),
    ] = None,
    if_version: IfVersion = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Point an alias at a model, and change its bindings in the same transaction."""
    bindings = {each: read_object(Path(file)) for each, file in map(split_pair, binding or ())}
    request = {"model_id": model_id, "reason": reason, "bindings": bindings}
    with connect(url, key) as client:
        route = address("aliases", name)
        _say_move(client.call("PUT", route, json=request, headers=expecting(if_version)))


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
        _say_move(client.call("PUT", route, json=request, headers=expecting(present["version"])))


@app.command()
def history(name: Name, url: Url = DEFAULT_URL, key: Key = None, as_json: AsJson = False) -> None:
    """Print each state's version, time, action, model, author and reason, newest first."""
    with connect(url, key) as client:
        say_history(client.every(address("aliases", name, "history")), as_json=as_json)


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


def _say_move(alias: Mapping[str, Any]) -> None:
    say(f"{alias['name']} now serves {alias['model_id']}, as version {alias['version']}.")
    warn(alias["warnings"])
