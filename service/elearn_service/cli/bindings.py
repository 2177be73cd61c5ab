"""Connecting a model to a health record, through a running service."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from elearn_service.cli.client import DEFAULT_URL, AsJson, Key, Url, address, connect
from elearn_service.cli.printing import say
from elearn_service.cli.versions import IfVersion, Reason, expecting, read_object, say_history

app = typer.Typer(help="Bind models to FHIR, and see why a card is given.", no_args_is_help=True)

Id = Annotated[str, typer.Argument(metavar="ID", help="The binding, such as demo.")]


@app.command("list")
def list_bindings(url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Print each binding's id, version, model and title."""
    with connect(url, key) as client:
        for each in client.every("/v1/cds-services"):
            say(f"{each['id']}  {each['version']}  {each['model']}  {each['title']}")


@app.command()
def get(name: Id, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Print a binding as JSON, to be edited and given to `set`."""
    with connect(url, key) as client:
        typer.echo(json.dumps(client.call("GET", address("cds-services", name)), indent=2))


@app.command("set")
def set_binding(
    name: Id,
    file: Annotated[Path, typer.Argument(help="The binding, as JSON.")],
    reason: Reason = None,
    if_version: IfVersion = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Check a binding against its model, and save it."""
    binding = read_object(file) | ({"reason": reason} if reason else {})
    with connect(url, key) as client:
        route = address("cds-services", name)
        saved = client.call("PUT", route, json=binding, headers=expecting(if_version))
    say(f"{name} now serves {saved['model']}, as version {saved['version']}.")


@app.command()
def queries(name: Id, url: Url = DEFAULT_URL, key: Key = None) -> None:
    """Print each prefetch key and query, for a health record that does not read discovery."""
    from elearn_service.records.binding import Binding
    from elearn_service.records.prefetch import prefetch_queries

    with connect(url, key) as client:
        stored = client.call("GET", address("cds-services", name))
    asked = prefetch_queries(Binding.model_validate(stored, extra="ignore"))
    for each, (template, is_required) in asked.items():
        need = "required" if is_required else "optional"
        say(f"{each:{max(map(len, asked))}}  {need}  {template}")


@app.command()
def explain(
    name: Id,
    file: Annotated[Path, typer.Argument(help="A CDS Hooks call, as JSON.")],
    url: Url = DEFAULT_URL,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Print what is read from a call, and why it gets its card. It is not counted or logged."""
    route = address("cds-services", name, "explanation").removeprefix("/v1")
    with connect(url, key) as client:
        told = client.call("POST", route, json=read_object(file))
    if as_json:
        typer.echo(json.dumps(told))
        return
    say(f"Reason: {told['reason']}, as of {told['as_of']}")
    for card in told["cards"]:
        say(f"Card, {card['indicator']}: {card['summary']}")
    for title, describe in _SECTIONS.items():
        if lines := list(describe(told)):
            say()
            say(title)
            for line in lines:
                say(f"  {line}")


@app.command()
def history(name: Id, url: Url = DEFAULT_URL, key: Key = None, as_json: AsJson = False) -> None:
    """Print each state's version, time, action, model, author and reason, newest first."""
    with connect(url, key) as client:
        say_history(client.every(address("cds-services", name, "history")), as_json=as_json)


@app.command()
def delete(
    name: Id,
    reason: Reason = None,
    if_version: IfVersion = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Delete a binding. Its model and its history stay."""
    route, why = address("cds-services", name), {"reason": reason} if reason else {}
    with connect(url, key) as client:
        client.call("DELETE", route, params=why, headers=expecting(if_version))
    say(f"Deleted {name}.")


def _prefetch(told: Mapping[str, Any]) -> Iterator[str]:
    for name, each in told["prefetch"].items():
        yield _joined(f"{name}: {each['n_resources']} read", each["problem"])
        yield from (f"  {_entry(one, one['state'])}" for one in each["entries"])
    if told["unknown_keys"]:
        yield f"Sent, but not asked for: {', '.join(told['unknown_keys'])}"


def _orders(told: Mapping[str, Any]) -> Iterator[str]:
    for each in told["orders"]:
        meanings = (f"{arm} by {way}" for arm, way in each["treatments"].items())
        yield _entry(each, "selected" if each["selected"] else "not selected", *meanings)


def _covariates(told: Mapping[str, Any]) -> Iterator[str]:
    for name, each in told["covariates"].items():
        value = "not used" if each["value"] is None else each["value"]
        shown = f"{value:.5g}" if isinstance(value, float) else value
        remarks = (each["date"], *each["notes"], each["problem"])
        yield _joined(f"{name}: {shown} {each['unit']}".rstrip(), *remarks)


def _treatments(told: Mapping[str, Any]) -> Iterator[str]:
    for arm, each in told["treatments"].items():
        yield each["objection"] or f"{arm}: nothing rules it out."
        for one in each["matches"]:
            yield f"  {_entry(one, one['list'], one['match'].replace('_', ' '))}"


def _entry(entry: Mapping[str, Any], *facts: str) -> str:
    name = f"{entry['reference']}  {entry['name']}".strip()
    return f"{name} ({_joined(*facts, *entry.get('codes', ()), entry.get('problem'))})"


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))


_SECTIONS = {
    "Prefetch": _prefetch,
    "Draft orders": _orders,
    "Covariates": _covariates,
    "Treatments": _treatments,
}
