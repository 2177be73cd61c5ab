"""What the core knows about confounding, costs and doubt, as the service passes it on."""

import csv
import io

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from typer.testing import CliRunner

from elearn_service.cli import app
from tests.harness import expect, problem

N = 4000


def as_csv(**columns):
    return pl.DataFrame(columns).write_csv().encode()


@pytest.fixture(scope="module")
def job(server):
    """The low baselines are treated. Arm 1 adds x, so at a cost of 1 it suits x above 1."""
    rng = np.random.default_rng(0)
    x, before = rng.normal(size=(2, N))
    arm = 1 * (rng.random(N) < expit(-1.5 * before))
    after = 0.5 * before + arm * x + rng.normal(size=N)
    dataset = server.api.upload(as_csv(x=x, before=before, arm=arm, after=after))
    roles = {"treatment": "arm", "outcome": "after", "baseline": "before", "covariates": ["x"]}
    return {"dataset_id": dataset["id"], "direction": "maximize", **roles}


@pytest.fixture(scope="module")
def model(server, job):
    return server.api.train(job)


def test_a_baseline_is_adjusted_for_and_not_asked_for(api, model):
    answer = api.recommend(model["id"], {"x": 0, "_reference": "0"})

    contrast = answer["treatments"][1]["contrast"]
    assert contrast["estimate"] == pytest.approx(0, abs=0.15)
    assert contrast["ci_low"] < 0 < contrast["ci_high"]
    assert ([each["name"] for each in model["covariates"]], model["adjusted_for"]) == (
        ["x"],
        ["before"],
    )


def test_an_evaluation_adjusts_for_further_columns(api, model):
    rng = np.random.default_rng(1)
    x, u, before = rng.normal(size=(3, N))
    arm = 1 * (rng.random(N) < expit(-1.5 * u * np.sign(x)))
    after = before + arm * x + 1.5 * u + rng.normal(size=N)
    request = {
        "dataset_id": api.upload(as_csv(x=x, u=u, before=before, arm=arm, after=after))["id"]
    }
    route = f"/v1/models/{model['id']}/evaluations"

    adjusted = expect(api.post(route, json=request | {"adjust_for": ["u"]}))
    plain = expect(api.post(route, json=request))
    refused = problem(api.post(route, json=request | {"adjust_for": ["v"]}), 422)

    assert adjusted["gain_over_best_fixed"]["estimate"] == pytest.approx(0.40, abs=0.1)
    assert (set(adjusted["adjusted_for"]), set(plain["adjusted_for"])) == (
        {"x", "before", "u"},
        {"x", "before"},
    )
    assert "adjusted_for" in {each["code"] for each in plain["warnings"]}
    assert (refused["errors"][0]["field"], refused["errors"][0]["column"]) == ("adjust_for", "v")


def test_every_way_to_ask_gives_the_same_confidence(api, server, model):
    values, expected = [2.0, 0.0, 30.0], ["clear", "uncertain", "unsupported"]
    cohort = {"dataset_id": api.upload(as_csv(id=["a", "b", "c"], x=values))["id"]}
    route = f"/v1/models/{model['id']}"

    def confidences(answers):
        return [each["confidence"] for each in answers]

    single = [api.recommend(model["id"], {"x": each}) for each in values]
    patients = [{"covariates": {"x": each}} for each in values]
    batch = expect(api.post(f"{route}/recommendations", json={"patients": patients}))
    page = expect(api.get(f"{route}/recommendations", params=cohort))
    table = api.get(f"{route}/recommendations", params=cohort | {"format": "csv"}).text
    named = [
        expect(
            api.get(f"{route}/patients/{id}/recommendation", params=cohort | {"id_column": "id"})
        )
        for id in "abc"
    ]
    printed = CliRunner().invoke(app, ["recommend", model["id"], "x=30", "--url", server.url])

    for answers in (single, batch["recommendations"], page["items"], named):
        assert confidences(answers) == expected
    assert confidences(csv.DictReader(io.StringIO(table))) == expected
    assert "Confidence:  unsupported" in printed.stdout


def test_a_list_of_models_says_which_has_a_serious_warning(api, job, model):
    blind = api.train(job | {"modifiers": []})

    listed = {each["id"]: each for each in expect(api.get("/v1/models?limit=100"))["items"]}

    assert [listed[each["id"]]["has_serious_warning"] for each in (model, blind)] == [False, True]
    assert api.recommend(blind["id"], {"x": 2})["confidence"] == "unsupported"


def test_costs_change_the_choice_and_not_the_effects(api, job, model):
    costly = api.train(job | {"costs": {"1": 1.0}})
    refused = problem(api.post("/v1/training-jobs", json=job | {"costs": {"2": 1.0}}), 422)

    free, charged = (api.recommend(each["id"], {"x": 0.5}) for each in (model, costly))

    assert (free["recommended"], charged["recommended"]) == ("1", "0")
    assert charged["treatments"] == free["treatments"]
    assert charged["margin"]["difference"] == pytest.approx(1 - free["margin"]["difference"])
    assert (costly["costs"], refused["errors"][0]["field"]) == ({"0": 0, "1": 1}, "costs")
