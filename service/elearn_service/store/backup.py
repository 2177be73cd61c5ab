"""A consistent copy of a database that is in use, readable only by its owner."""

import os
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL, make_url


class BackupError(Exception):
    pass


def back_up(database_url: str, target: Path) -> None:
    """Never migrates or creates the database, overwrites no file, and leaves no partial copy."""
    url = make_url(database_url)
    target.touch(mode=0o600, exist_ok=False)
    try:
        (_copy_sqlite if url.drivername == "sqlite" else _dump_postgresql)(url, target)
        with target.open("rb+") as copy:
            os.fsync(copy.fileno())
    except BaseException:
        target.unlink()
        raise


def _copy_sqlite(url: URL, target: Path) -> None:
    source = Path(url.database or "").absolute()
    if not source.is_file() or source.samefile(target):
        raise BackupError(f"there is no database at {source}. See ELEARN_DATABASE_URL.")
    try:
        with closing(sqlite3.connect(source, timeout=30)) as connection:
            connection.execute("VACUUM INTO ?", [str(target.absolute())])
    except sqlite3.Error as error:
        raise BackupError(str(error)) from error


def _dump_postgresql(url: URL, target: Path) -> None:
    from elearn_service.store.postgresql import libpq_address  # psycopg is an extra

    address, password = libpq_address(url)  # apart, since other users can read a command line
    environment = dict(os.environ) | ({"PGPASSWORD": password} if password else {})
    command = ["pg_dump", "--format=custom", "--no-password", f"--dbname={address}"]
    try:
        with target.open("wb") as copy:
            done = subprocess.run(command, stdout=copy, stderr=subprocess.PIPE, env=environment)
    except FileNotFoundError:
        raise BackupError("pg_dump is not on the PATH. Install PostgreSQL's client.") from None
    if done.returncode:
        raise BackupError(done.stderr.decode(errors="replace").partition("\n")[0])
