"""Keys are managed in the database itself, so that a lost admin key locks nobody out."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from elearn_service.cli.exits import fail
from elearn_service.store.callers import COMMAND_LINE, Scope

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

app = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what holds the key.")],
    scope: Annotated[Scope, typer.Option(help="Each includes those before it.")] = "recommend",
    model: Annotated[
        list[str] | None, typer.Option(help="Reach only this id or alias. Repeatable.")
    ] = None,
    dataset: Annotated[
        list[str] | None,
        typer.Option(help="Reach only this one. Repeatable. With --model, the default is none."),
    ] = None,
    expires: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD[THH:MM]", help="In UTC, unless it has a zone.")
    ] = None,
) -> None:
    """Make a key and print it. From the first key on, every /v1 route needs one."""
    from elearn_service.api.keys.schemas import KeyCreate
    from elearn_service.runtime.errors import ApiError, validated
    from elearn_service.store.keys import add_key

    limits = {"models": model, "datasets": dataset, "expires_at": _moment(expires)}
    try:
        request = validated(KeyCreate, {"name": name, "scope": scope, **limits})
        with _transaction() as session:
            key, token = add_key(session, COMMAND_LINE, **dict(request))
    except ApiError as error:
        is_the_name = any(each.field == "name" for each in error.errors)
        fail("A key's name is one line of 1 to 200 characters." if is_the_name else error.detail)
    typer.echo(f"Created {key.id} with the scope {scope}. It is shown only this once.", err=True)
    typer.echo(token)


@app.command("list")
def list_keys() -> None:
    """Print each key's id, scope, state and name, and any limits."""
    from sqlalchemy import select

    from elearn_service.store.keys import limits_of
    from elearn_service.store.rows import KeyRow

    with _transaction() as session:
        for row in session.scalars(select(KeyRow).order_by(KeyRow.id)):
            has_expired = row.expires_at is not None and row.expires_at <= datetime.now(UTC)
            state = "revoked" if row.revoked_at else "expired" if has_expired else "active"
            limits = (f"  [{name}: {text or 'none'}]" for name, text in limits_of(row).items())
            typer.echo(f"{row.id}  {row.scope:9}  {state:7}  {row.name}{''.join(limits)}")


@app.command()
def revoke(key_id: Annotated[str, typer.Argument(help="As `elearn keys list` shows it.")]) -> None:
    """Revoke a key for good."""
    from elearn_service.cli.startup import load_settings, migrated_database
    from elearn_service.runtime.errors import ApiError
    from elearn_service.store import keys as store

    try:
        with migrated_database(load_settings()) as database:
            database.erase(lambda session: store.revoke(session, COMMAND_LINE, key_id))
    except ApiError as error:
        fail(error.detail)
    typer.echo(f"Revoked {key_id}.")


def _moment(text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        fail(f"--expires takes a date such as 2030-01-31, not {text!r}.")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


@contextmanager
def _transaction() -> Iterator["Session"]:
    from elearn_service.cli.startup import load_settings, migrated_database

    with migrated_database(load_settings()) as database, database.write() as session:
        yield session
