import json
from collections import Counter
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from elearn.simulation import diabetes_study
from elearn_service.monitoring.counts import Counts
from elearn_service.monitoring.ledger import Delivery, Usage, deliver
from elearn_service.store.database import Database
from elearn_service.store.migrations import migrate
from elearn_service.store.models import add_model
from elearn_service.store.rows import UsageRow
from tests.harness import demo_csv, expect, problem
from tests.service.records.charts import VALUES, chart


@pytest.fixture
def model(api, demo_document):
    """A copy of the demo's that nobody has used."""
    return expect(api.post("/v1/models/import", json=demo_document), 201)["id"]


def monitoring(api, model):
    return expect(api.get(f"/v1/models/{model}/monitoring"))


def metric(api, name, model, label):
    samples = (
        sample
        for family in text_string_to_metric_families(api.get("/metrics").text)
        for sample in family.samples
        if sample.name == name and sample.labels["model"] == model
    )
    totals = Counter()
    for each in samples:
        totals[each.labels[label]] += each.value
    return +totals


def patients(n, seed):
    return diabetes_study(n, seed).select(list(VALUES)).to_dicts()


def ask_for(api, model, many):
    body = {"patients": [{"covariates": each} for each in many]}
    return expect(api.post(f"/v1/models/{model}/recommendations", json=body))["recommendations"]


def test_answers_are_counted_by_arm_and_confidence_on_every_route(api, model, bind, binding):
    binding["model"] = model
    record = bind()
    answers = [api.recommend(model, each) for each in patients(10, 1)]
    answers += ask_for(api, model, patients(30, 2))
    answers += [expect(record.post(chart()))] * 2  # and once as a card
    record.card(chart())
    record.refusal(chart(hba1c=[]))
    problem(api.get(f"/v1/models/{model}/recommendation"), 422)

    counts = monitoring(api, model)

    table = counts["answers"]["by_treatment_and_confidence"]
    counted = Counter({(arm, level): n for arm, row in table.items() for level, n in row.items()})
    assert counted == Counter((each["recommended"], each["confidence"]) for each in answers)
    by_arm = Counter(each["recommended"] for each in answers)
    assert Counter(counts["answers"]["by_treatment"]) == by_arm
    assert metric(api, "elearn_answers_total", model, "treatment") == by_arm
    assert (counts["answers"]["total"], counts["unanswered"], counts["feedback"]["cards"]) == (
        42,
        2,
        2,
    )
    assert counts["drift"] == {"status": "too_few_patients", "n_recent": 42, "covariates": []}


def test_a_cohorts_answers_count_but_only_single_patients_bear_on_drift(api, model):
    cohort = {"dataset_id": api.upload(demo_csv(40))["id"], "id_column": "patient_id"}

    expect(api.get(f"/v1/models/{model}/patients/SIM-00001/recommendation", params=cohort))
    for form in ("json", "csv"):
        api.get(f"/v1/models/{model}/recommendations", params=cohort | {"format": form})

    counts = monitoring(api, model)
    assert (counts["answers"]["total"], counts["drift"]["n_recent"]) == (81, 1)


def test_a_shift_is_flagged_after_a_long_quiet_and_then_forgotten(api, model):
    ask_for(api, model, patients(5000, 1))
    assert monitoring(api, model)["drift"]["status"] == "stable"

    for each in patients(400, 2):
        api.recommend(model, each | {"age": each["age"] + 5.5})

    drifted = [each for each in monitoring(api, model)["drift"]["covariates"] if each["drifted"]]
    assert [(each["covariate"], each["reasons"]) for each in drifted] == [("age", ["values"])]
    assert drifted[0]["shift"] == pytest.approx(0.5, abs=0.15)
    assert metric(api, "elearn_covariate_drifted", model, "covariate") == {"age": 1}
    ask_for(api, model, sorted(patients(2000, 3), key=lambda each: each["age"]))
    assert monitoring(api, model)["drift"]["status"] == "stable"


def test_a_model_without_a_distribution_still_counts_its_answers(api, demo_document):
    older = {name: part for name, part in demo_document.items() if name != "distribution"}
    model = expect(api.post("/v1/models/import", json=older), 201)["id"]

    api.recommend(model, VALUES)

    counts = monitoring(api, model)
    assert (counts["answers"]["total"], counts["drift"]["status"]) == (1, "no_baseline")


def test_each_card_counts_once_for_the_model_that_gave_it(api, server, model, bind, binding):
    binding["model"] = model
    record = bind()
    first, second, third = (record.card(chart()) for _ in range(3))
    binding["model"] = "demo"
    bind()

    def give(*verdicts):
        feedback = [
            {
                "card": card,
                "outcome": "overridden" if reason else "accepted",
                "outcomeTimestamp": f"2024-06-15T{time}",
                "overrideReason": {"reason": reason, "userComment": "Mrs Quill refuses"},
            }
            for card, time, reason in verdicts
        ]
        expect(api.post(f"/cds-services/{record.service}/feedback", json={"feedback": feedback}))

    for _ in range(2):
        give((first["uuid"], "10:00:00Z", None), (second["uuid"], "10:00:00Z", None))
        give(
            (first["uuid"].upper(), "11:00:00+02:00", {"code": "earlier"}), ("x", "10:00:00Z", None)
        )
        give((second["uuid"], "10:00:01Z", second["overrideReasons"][0]))
        give((third["uuid"], "10:00:00Z", {"code": "Quill", "system": "urn:ward"}))

    reasons = {"contraindicated": 1, "other": 1}
    expected = {"cards": 3, "accepted": 1, "overridden": 2, "override_reasons": reasons}
    assert monitoring(api, model)["feedback"] == expected
    assert metric(api, "elearn_card_feedback", model, "outcome") == {"accepted": 1, "overridden": 2}
    assert b"Quill" not in everything_kept(server)


def test_no_value_is_kept(api, server, model):
    api.recommend(model, VALUES | {"bmi": "31.27319"})

    assert monitoring(api, model)["drift"]["n_recent"] == 1
    assert b"31.27319" not in everything_kept(server)


def everything_kept(server):
    files = list(server.folder.glob("*.db*"))
    assert files
    return b"".join(each.read_bytes() for each in files) + server.log.encode()


def test_a_delivery_that_is_sent_again_counts_once(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.write() as session:
            model = add_model(session, json.dumps({}), {}).id
        for target, writer, number in [
            (model, "a", 1),
            (model, "b", 1),
            (model, "a", 1),
            (model, "a", 2),
            ("gone", "a", 3),
        ]:
            with database.write() as session:
                deliver(session, writer, Delivery(target, None, Counts(events={"card": 1}), number))

        with database.read() as session:
            assert Usage(**session.get(UsageRow, model).counts).counts.events == {"card": 3}
