"""Databases from before histories and limits."""

import gzip
import json
from contextlib import closing
from datetime import UTC, datetime

import pytest
from alembic import command
from sqlalchemy import MetaData, select

from elearn_service.store.bindings import is_a_users
from elearn_service.store.database import Database
from elearn_service.store.migrations import alembic_config, migrate
from elearn_service.store.rows import (
    AliasHistoryRow,
    AliasRow,
    BindingHistoryRow,
    BindingRow,
    ModelRow,
)
from tests.harness import expect
from tests.needs import ROOT

THEN = datetime(2024, 5, 6, 7, 8, tzinfo=UTC)


@pytest.mark.parametrize("version", ["version_1", "version_2"])
def test_a_released_key_still_reaches_everything(version, tmp_path, start_server):
    stored = ROOT / "tests/stored" / version
    (tmp_path / "elearn.db").write_bytes(gzip.decompress((stored / "elearn.db.gz").read_bytes()))
    key = json.loads(gzip.decompress((stored / "answers.json.gz").read_bytes()))["key"]
    server = start_server(admin_key="an operator's own key", training_processes=0)

    with server.client(key) as api:
        for route in ("models", "datasets", "aliases", "training-jobs"):
            listed = expect(api.get(f"/v1/{route}"))
            assert listed["items"]
            assert listed == expect(server.api.get(f"/v1/{route}"))
        for alias in expect(api.get("/v1/aliases"))["items"]:
            latest = expect(api.get(f"/v1/aliases/{alias['name']}/history"))["items"][0]
            assert (latest["version"], latest["model_id"]) == (alias["version"], alias["model_id"])
            assert expect(api.get(f"/v1/models/{alias['name']}"))["card"] is None
            page = expect(api.get(f"/v1/models/{alias['name']}/card"))["page"]
            assert "Nobody has approved" in api.get(page).text


def test_histories_begin_with_what_the_audit_trail_remembers(database_url):
    events = [
        ("alias.set", "prod", "ann", {"model_id": "a"}),
        ("binding.set", "demo", "command_line", {"model": "prod"}),
        ("binding.set", "ward", "ann", {"model": "prod"}),
        ("alias.set", "prod", "bob", {"model_id": "b"}),
        ("binding.set", "ward", "bob", {"model": "prod"}),
    ]
    rows = {
        "models": [{"id": e, "created_at": THEN, "summary": {}, "document": b""} for e in "ab"],
        "aliases": [{"name": "prod", "model_id": "b", "updated_at": THEN}],
        "bindings": [
            {"id": each, "model": "prod", "definition": {"title": each}, "updated_at": THEN}
            for each in ("demo", "ward")
        ],
        "audit_events": [
            {"id": f"event_{place}", "created_at": THEN, "caller_id": who, "caller_name": who}
            | {"action": action, "target": target, "details": details}
            for place, (action, target, who, details) in enumerate(events)
        ],
    }
    with closing(Database(database_url)) as database:
        with database.write() as session:
            config, tables = alembic_config(), MetaData()
            config.attributes["connection"] = session.connection()
            command.upgrade(config, "0002")
            tables.reflect(session.connection())
            for name, content in rows.items():
                session.execute(tables.tables[name].insert(), content)

        migrate(database)

        with database.read() as session:
            moves = session.scalars(select(AliasHistoryRow).order_by("version"))
            assert [(e.version, e.model_id, e.caller_name, e.changed_at) for e in moves] == [
                (1, "a", "ann", THEN),
                (2, "b", "bob", THEN),
            ]
            edits = session.scalars(
                select(BindingHistoryRow).filter_by(name="ward").order_by("version")
            )
            assert [(e.model_id, e.definition) for e in edits] == [
                (None, None),
                ("b", {"title": "ward"}),
            ]
            demo, ward = (session.get(BindingRow, each) for each in ("demo", "ward"))
            assert (session.get(AliasRow, "prod").version, demo.version, ward.version) == (2, 1, 2)
            assert (is_a_users(session, demo), is_a_users(session, ward)) == (False, True)
            assert len({each for each in session.scalars(select(ModelRow.card_token)) if each}) == 2
