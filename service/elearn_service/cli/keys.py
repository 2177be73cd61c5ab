"""Keys are managed in the database itself, so that a lost admin key locks nobody out."""

from collections.abc import Iterator
from contextlib import contextmanager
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
) -> None:
    """Make a key and print it. From the first key on, every /v1 route needs one."""
    from pydantic import ValidationError

    from elearn_service.api.keys.schemas import KeyCreate
    from elearn_service.store.keys import add_key

    try:
        request = KeyCreate(name=name, scope=scope)
    except ValidationError:
        fail("A key's name is one line of 1 to 200 characters.")
    with _transaction() as session:
        key, token = add_key(session, COMMAND_LINE, name=request.name, scope=request.scope)
    typer.echo(f"Created {key.id} with the scope {scope}. It is shown only this once.", err=True)
    typer.echo(token)


@app.command("list")
def list_keys() -> None:
    """Print each key's id, scope, state and name."""
    from sqlalchemy import select

    from elearn_service.store.rows import KeyRow

    with _transaction() as session:
        for row in session.scalars(select(KeyRow).order_by(KeyRow.id)):
            state = "revoked" if row.revoked_at else "active"
            typer.echo(f"{row.id}  {row.scope:9}  {state:7}  {row.name}")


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


@contextmanager
def _transaction() -> Iterator["Session"]:
    from elearn_service.cli.startup import load_settings, migrated_database

    with migrated_database(load_settings()) as database, database.write() as session:
        yield session
