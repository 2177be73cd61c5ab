"""What an operator relies on: traces in the log, readiness, and a scrape that stays cheap."""

from contextlib import closing
from datetime import UTC, datetime

import pytest
from alembic import command
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event, insert, text

from elearn_service.monitoring.gauges import UsageGauges
from elearn_service.store.database import Database
from elearn_service.store.feedback import Verdict, add_verdicts
from elearn_service.store.migrations import alembic_config, migrate
from elearn_service.store.rows import FeedbackRow, ModelRow, UsageRow
from tests.deployment.clusters import logged
from tests.harness import expect, problem, wait_until

TRACE_ID = "4bf92f3577b34da6a3ce929d0e0e4736"
TRACE = f"{TRACE_ID}-00f067aa0ba902b7-01"


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        (f"00-{TRACE}", f"00-{TRACE}"),
        (f"01-{TRACE}-Mrs-Quill", f"01-{TRACE}"),
        (f"00-{TRACE}-Mrs-Quill", None),
        (f"ff-{TRACE}", None),
        (f"00-{TRACE}".replace(TRACE_ID, "0" * 32), None),
        ("Mrs Quill", None),
    ],
)
def test_a_valid_traceparent_is_in_the_log(server, sent, kept):
    request = server.api.get("/v1/models", headers={"traceparent": sent}).headers["x-request-id"]

    [line] = wait_until(
        lambda: [each for each in logged(server, "request") if each["request_id"] == request],
        "its line",
    )
    assert (line.get("traceparent"), line.get("trace_id")) == (kept, kept and TRACE_ID)


def test_a_childs_lines_have_it_too(server):
    damaged = {"file": ("study.parquet", b"PAR1" + bytes(100) + b"PAR1")}

    server.api.post("/v1/datasets", files=damaged, headers={"traceparent": f"00-{TRACE}"})

    assert logged(server, "file not read")[-1]["trace_id"] == TRACE_ID


@pytest.mark.parametrize("revision", ["9999", "0001"], ids=["an upgrade", "an old backup"])
def test_a_process_is_not_ready_for_another_releases_database(each_server, revision):
    url = each_server.settings.get("database_url", f"sqlite:///{each_server.folder}/elearn.db")
    stamp = text("UPDATE alembic_version SET version_num = :revision")
    with closing(Database(url)) as database:
        with database.write() as session:
            own = session.scalar(text("SELECT version_num FROM alembic_version"))
            session.execute(stamp, {"revision": revision})
        try:
            response = each_server.api.get("/health/ready")
        finally:
            with database.write() as session:
                session.execute(stamp, {"revision": own})

    assert revision in problem(response, 503, "schema_changed")["detail"]
    expect(each_server.api.get("/health/ready"))


def test_a_scrape_reads_no_history_and_no_model_that_is_unchanged(database_url):
    now, models, statements = datetime.now(UTC), [f"model_{at}" for at in range(30)], []
    with closing(Database(database_url)) as database:
        with database.write() as session:
            config = alembic_config()
            config.attributes["connection"] = session.connection()
            command.upgrade(config, "0003")
            for at, model in enumerate(models):
                session.execute(insert(ModelRow).values(id=model, summary={}, document=b""))
                counts = {"counts": {"answers": {'a "b"\n': {"clear": at}}} if at else "damaged"}
                session.add(UsageRow(model_id=model, counts=counts, updated_at=now))
            for card in "abc":
                session.add(
                    FeedbackRow(**Verdict(card, "model_1", now, "accepted", None)._asdict())
                )
        migrate(database)
        gauges = UsageGauges()
        with database.write() as session:
            gauges.render(session)
            add_verdicts(session, [Verdict("a", "model_1", now, "overridden", "other")])
        event.listen(
            database.engine, "before_cursor_execute", lambda *call: statements.append(call[2])
        )

        with database.read() as session:
            scraped = gauges.render(session).decode()

    assert not any("card_feedback" in each for each in statements)
    assert sum("model_usage.counts" in each for each in statements) == 1
    families = {each.name: each.samples for each in text_string_to_metric_families(scraped)}
    answers = {each.labels["model"]: each.value for each in families["elearn_answers"]}
    assert answers == {model: at for at, model in enumerate(models) if at}
    feedback = {
        each.labels["outcome"]: each.value
        for each in families["elearn_card_feedback"]
        if each.labels["model"] == "model_1"
    }
    assert feedback == {"accepted": 2, "overridden": 1}
