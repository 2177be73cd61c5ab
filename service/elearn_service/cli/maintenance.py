import json
import signal
from pathlib import Path
from typing import Annotated

import typer

from elearn_service.cli.exits import fail


def migrate() -> None:
    """Bring the database to this version's schema."""
    from elearn_service.cli.startup import load_settings, migrated_database

    with migrated_database(load_settings()):
        typer.echo("The database is up to date.")


def backup(file: Annotated[Path, typer.Argument(help="A new file, made private.")]) -> None:
    """Copy the database, even while the service runs."""
    from sqlalchemy.exc import ArgumentError

    from elearn_service.cli.startup import load_settings
    from elearn_service.store.backup import BackupError, back_up

    # So that an interrupted copy is removed, and cannot pass for a whole one.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        back_up(load_settings().database_url, file)
    except OSError as error:
        fail(f"Cannot write {file}: {error.strerror}.")
    except BackupError as error:
        fail(f"No backup was made: {error}")
    except (ArgumentError, ValueError):  # their messages can hold the password
        fail("ELEARN_DATABASE_URL is not a valid URL.")
    typer.echo(
        f"Wrote {file}. It holds patients' data. A restore revives keys revoked, tokens spent "
        "and patients erased since."
    )


def openapi() -> None:
    """Print the OpenAPI document."""
    from elearn_service.app import create_app
    from elearn_service.runtime.settings import Settings

    typer.echo(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))
