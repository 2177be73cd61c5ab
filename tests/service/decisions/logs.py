"""Looking into the decision log, through the API and behind it."""

from contextlib import closing, contextmanager

from sqlalchemy import inspect, text

from elearn_service.store.database import Database
from tests.harness import expect

ADMIN_KEY = "the-decision-tests-admin-key"


def entries(api, **query):
    return expect(api.get("/v1/decisions", params={"limit": 1000, **query}))["items"]


def give_feedback(api, binding, card, outcome, at, **more):
    feedback = {"card": card, "outcome": outcome, "outcomeTimestamp": at, **more}
    expect(api.post(f"/cds-services/{binding}/feedback", json={"feedback": [feedback]}))


@contextmanager
def transaction(server):
    with closing(Database(server.settings["database_url"])) as database, database.write() as own:
        yield own


def everything_kept(server):
    """Every table as text, the process's log, and SQLite's files byte for byte."""
    with transaction(server) as session:
        tables = inspect(session.connection()).get_table_names()
        rows = [session.execute(text(f"SELECT * FROM {each}")).all() for each in tables]
    files = [each.read_bytes() for each in server.folder.glob("*.db*")]
    cells = (str(cell) for table in rows for row in table for cell in row)
    return b"\n".join(["\n".join(cells).encode(), server.log.encode(), *files])


@contextmanager
def log_locked(server):
    """Entries cannot be written, though everything can be read."""
    with transaction(server) as session:
        if session.connection().dialect.name == "postgresql":
            session.execute(text("LOCK TABLE decisions IN EXCLUSIVE MODE"))
        yield
