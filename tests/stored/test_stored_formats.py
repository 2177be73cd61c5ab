"""What each release stored must open, whole, in every later one. Never rewrite these files."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from elearn import FittedModel
from elearn_service.store.database import Database
from elearn_service.store.migrations import migrate
from elearn_service.store.rows import Base
from tests.harness import expect, run_elearn
from tests.needs import ROOT

VERSIONS = sorted(Path(__file__).parent.glob("version_*"))


def contains(now, then, name=None):
    """Whether every recorded field still has its value. Fields and warnings may be added."""
    if name == "warnings":
        return all(any(contains(kept, each) for kept in now) for each in then)
    if isinstance(then, dict):
        return all(key in now and contains(now[key], value, key) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == (pytest.approx(then, rel=1e-9, abs=1e-12) if isinstance(then, float) else then)


def unpacked(path):
    return gzip.decompress(path.read_bytes())


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_document_gives_the_same_answers(folder):
    model = FittedModel.from_json(unpacked(folder / "model.json.gz"))

    recorded = json.loads(unpacked(folder / "answers.json.gz"))

    assert contains(model.recommend_many(recorded["patients"]), recorded["recommendations"])


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_database_gives_the_same_answers_and_runs_its_queued_job(
    folder, tmp_path, start_server
):
    (tmp_path / "elearn.db").write_bytes(unpacked(folder / "elearn.db.gz"))
    recorded = json.loads(unpacked(folder / "answers.json.gz"))

    with start_server().client(recorded["key"]) as api:
        for route, body in recorded["responses"].items():
            assert contains(expect(api.get(route)), body), route
        assert api.wait(recorded["queued_job"])["status"] == "succeeded"


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda folder: folder.name)
def test_a_client_generated_again_keeps_its_names(folder):
    then = json.loads(unpacked(folder / "openapi.json.gz"))

    assert set(names_in(then)) <= set(names_in(json.loads((ROOT / "openapi.json").read_text())))


def names_in(document):
    for name, schema in document["components"]["schemas"].items():
        yield name
        yield from (f"{name}.{field}" for field in schema.get("properties", ()))
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method} {path} {operation['operationId']}"
            yield from (f"{route} {each['name']}" for each in operation.get("parameters", ()))
            bodies = {"request": operation.get("requestBody", {})} | operation["responses"]
            for place, body in bodies.items():
                schema = body.get("content", {}).get("application/json", {}).get("schema", {})
                yield f"{route} {place} {schema.get('$ref')}"


def test_the_migrations_match_the_tables(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        migrate(database)

        with database.engine.connect() as connection:
            assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_database_from_a_later_release_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "elearn.db")) as connection:
        connection.executescript("CREATE TABLE alembic_version AS SELECT 'later' AS version_num")

    refused = run_elearn("migrate", folder=tmp_path)

    assert refused.returncode == 1
    assert "newer version" in refused.stderr
