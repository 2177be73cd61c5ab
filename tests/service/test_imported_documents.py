"""A document from elsewhere is refused if it is absurd, and harms no other model if it is not."""

import json
import sys
import threading
from contextlib import closing
from functools import reduce
from operator import getitem

import pytest

from elearn import FittedModel
from elearn_service.demo import PATIENT
from elearn_service.store.database import Database
from elearn_service.store.models import add_model
from elearn_service.work.documents import open_stored
from elearn_service.work.training.facts import ModelFacts
from tests.harness import expect, problem


def edited(document, place, value):
    content = json.loads(document)
    *path, last = (int(each) if each.isdigit() else each for each in place.split("."))
    reduce(getitem, path, content)[last] = value
    return json.dumps(content)


@pytest.mark.parametrize(
    ("place", "value", "blamed"),
    [
        ("distribution.n_effective", 1e19, None),
        ("distribution.n_effective", 1e9, None),
        ("evaluation.value.ci_low", 50.0, None),
        ("effect_curves.0.treatments.1.ci_low.2", 50.0, "effect_curves.0.treatments.1.ci_low"),
        ("terms.0.center", 1e308, None),
        ("terms.0.center", 1e30, None),
        ("outcome.center", 1e308, None),
        ("evaluation.n_rows", -1, None),
        ("evaluation.arms.0.share_recommended", 7.0, None),
        ("findings.heterogeneity.p_value", -0.5, None),
        ("terms.0.scale", 1e-300, "answer"),
    ],
)
def test_an_impossible_figure_is_refused(api, demo_document, place, value, blamed):
    response = api.post("/v1/models/import", content=edited(demo_document, place, value))

    assert (blamed or place) in problem(response, 422, "invalid_document")["detail"]


def test_one_that_is_already_stored_still_answers_and_spares_the_metrics(server, demo_document):
    api, document = server.api, edited(demo_document, "distribution.n_effective", 1e300)
    facts = ModelFacts.of(FittedModel.from_json(document)).model_dump()
    url = f"sqlite:///{server.folder}/elearn.db"
    with closing(Database(url)) as database, database.write() as session:
        model = add_model(session, document, facts).id
    batch = {"patients": [{"covariates": PATIENT}] * 100}  # enough to judge drift
    expect(api.post(f"/v1/models/{model}/recommendations", json=batch))
    api.recommend("demo", PATIENT)
    expect(api.get("/v1/models/demo/monitoring"))

    metrics = api.get("/metrics")

    assert metrics.status_code == 200
    assert f'elearn_cards_total{{model="{model}"}}' in metrics.text
    assert expect(api.get(f"/v1/models/{model}/monitoring"))["drift"]["status"] == "drifted"
    expect(api.delete(f"/v1/models/{model}"), 204)
    assert model not in api.get("/metrics").text


@pytest.mark.parametrize(
    ("place", "padding"),
    [
        ("warnings", [{"code": "", "message": ""}] * 90_000),
        ("provenance", {"notes": [0] * 300_000}),
        ("library_version", "1" * 9_000_000),
    ],
    ids=["records", "free-form numbers", "text"],
)
def test_padding_is_refused(api, demo_document, place, padding):
    response = api.post("/v1/models/import", content=edited(demo_document, place, padding))

    assert repr(place) in problem(response, 422, "invalid_document")["detail"]


def test_a_large_document_opens_alike_and_lets_other_threads_run(demo_document):
    document = edited(demo_document, "provenance", {"notes": [0.1234567890123] * 150_000}).encode()
    opened, places = [], set()
    opening = threading.Thread(target=lambda: opened.append(open_stored(document)))

    opening.start()
    while frame := sys._current_frames().get(opening.ident):
        while frame := frame.f_back:
            places.add(frame.f_code.co_name)

    assert "raw_decode" in places  # this thread ran while that one was within the parser
    assert opened[0].to_json() == FittedModel.from_json(document).to_json()
