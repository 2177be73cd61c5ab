import json

import typer


def migrate() -> None:
    """Bring the database to this version's schema."""
    from elearn_service.cli.startup import load_settings, migrated_database

    with migrated_database(load_settings()):
        typer.echo("The database is up to date.")


def openapi() -> None:
    """Print the OpenAPI document."""
    from elearn_service.app import create_app
    from elearn_service.runtime.settings import Settings

    typer.echo(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))
