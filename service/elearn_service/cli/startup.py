"""Settings and a migrated database for a command, or a line that says what is wrong."""

import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from difflib import get_close_matches
from importlib.util import find_spec
from typing import NoReturn

from alembic.util import CommandError
from pydantic import ValidationError
from sqlalchemy.exc import ArgumentError, DBAPIError

from elearn_service.cli.exits import fail
from elearn_service.records.hooks.tokens import Issuers
from elearn_service.runtime.failures import Outage, Unavailable
from elearn_service.runtime.logs import configure_logging
from elearn_service.runtime.settings import Settings
from elearn_service.store.database import Database
from elearn_service.store.migrations import UnsuitableDatabaseError, migrate

log = logging.getLogger(__name__)


def load_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        first = error.errors()[0]
        fail(f"ELEARN_{str(first['loc'][0]).upper()}: {first['msg'].removeprefix('Value error, ')}")
    configure_logging(settings.log_level)
    _warn_of_misspellings()
    if settings.admin_key and len(settings.admin_key) < 16:
        log.warning("ELEARN_ADMIN_KEY is short enough to guess; use 16 characters or more")
    if settings.cds_issuers_file:
        try:
            Issuers.from_file(settings.cds_issuers_file)
        except (OSError, ValueError) as error:
            fail(f"ELEARN_CDS_ISSUERS_FILE: {error}")
    if settings.broker_url:
        _require_extra("celery", module="celery", setting="ELEARN_BROKER_URL")
    if not settings.database_url.startswith("sqlite"):
        _require_extra("postgres", module="psycopg", setting="ELEARN_DATABASE_URL")
    return settings


@contextmanager
def migrated_database(settings: Settings) -> Iterator[Database]:
    try:
        database = Database(settings.database_url)
        migrate(database)
    except DBAPIError as error:
        fail(f"The database cannot be used: {str(error.orig).splitlines()[0]}")
    except Unavailable as failure:
        _fail_for(failure)
    except (OSError, UnsuitableDatabaseError) as error:
        fail(f"The database cannot be used: {error}")
    except (ArgumentError, ValueError):  # their messages can hold the password
        fail("ELEARN_DATABASE_URL is not a valid URL.")
    except CommandError as error:
        fail(f"The database was migrated by a newer version of the service. {error}")
    try:
        with closing(database):
            yield database
    except Unavailable as failure:
        _fail_for(failure)


def _fail_for(failure: Unavailable) -> NoReturn:
    is_outage = isinstance(failure, Outage)
    fail(f"The database cannot be used: {failure.cause}" if is_outage else failure.detail)


def _require_extra(extra: str, *, module: str, setting: str) -> None:
    if find_spec(module) is None:
        fail(f'{setting} needs the extra `{extra}`: run pip install ".[{extra}]" in a clone.')


def _warn_of_misspellings() -> None:
    known = [f"ELEARN_{name.upper()}" for name in Settings.model_fields]
    for name in os.environ.keys() - known:
        if close := get_close_matches(name, known, n=1, cutoff=0.85):
            log.warning("%s is not a setting; %s is", name, close[0])
