"""Trials at many hospitals, and of whole schools, with known answers."""

import polars as pl
import pytest

from tests.harness import expect
from tests.service.report.reading import Report
from tests.service.validation.wards import evaluate, recalibrate, warned

STROKE = {
    "treatment": "RXASP",
    "outcome": "poor",
    "direction": "minimize",
    "covariates": ["AGE", "SEX", "RCONSC", "RSBP", "STYPE"],
    "propensity": {"kind": "randomized"},
    "basis": "linear",
    "where": {"uk": [0]},
}
IN_THE_UK = {"where": {"uk": [1]}, "propensity": {"kind": "randomized"}}


@pytest.fixture(scope="module")
def stroke_table(stroke_trial):
    """Poor is dead or dependent at six months."""
    return stroke_trial.filter(pl.col("OCCODE").is_between(1, 4)).select(
        *("RXASP", "COUNTRY", "HOSPNUM", *STROKE["covariates"]),
        poor=(pl.col("OCCODE") <= 2).cast(int),
        uk=(pl.col("COUNTRY") == "UK").cast(int),
        half=pl.int_range(pl.len()) % 2,
    )


@pytest.fixture(scope="module")
def stroke_dataset(server, stroke_table):
    return server.api.upload(stroke_table.write_csv().encode())["id"]


def test_a_model_from_elsewhere_is_miscalibrated_in_the_uk_until_it_is_updated(api, stroke_dataset):
    model = api.train(STROKE | {"dataset_id": stroke_dataset})["id"]

    before = evaluate(api, model, stroke_dataset, **IN_THE_UK)
    updated = recalibrate(api, model, stroke_dataset, where={"uk": [1], "half": [0]})["model_id"]
    after = evaluate(
        api, updated, stroke_dataset, **IN_THE_UK | {"where": {"uk": [1], "half": [1]}}
    )

    assert before["calibration"]["predicted"] == pytest.approx(0.61, abs=0.03)
    assert before["calibration"]["observed"]["estimate"] == pytest.approx(0.792, abs=0.001)
    assert abs(after["calibration"]["difference"]["estimate"]) < 0.02
    doubts = [set(warned(each)) & {"miscalibrated", "training_data"} for each in (before, after)]
    assert doubts == [{"miscalibrated"}, set()]


@pytest.mark.parametrize("site", ["COUNTRY", "HOSPNUM"])
def test_a_model_with_sites_serves_a_site_that_it_never_saw(
    api, stroke_table, stroke_dataset, site
):
    model = api.train(STROKE | {"dataset_id": stroke_dataset, "site": site})

    in_the_uk = evaluate(api, model["id"], stroke_dataset, **IN_THE_UK, subgroups=["half"])

    assert model["sites"]["n_sites"] == stroke_table.filter(uk=0)[site].n_unique()
    assert sum(each["n_rows"] for each in model["sites"]["results"]) == model["n_rows_used"]
    assert "miscalibrated" in warned(in_the_uk)
    told = Report(api, model["id"])["sites"]
    assert all(each["site"] in told for each in model["sites"]["results"])
    assert "clearly not those predicted" in told
    patient = {each["name"]: each["typical"] for each in model["covariates"]}
    assert set(patient) == set(STROKE["covariates"])
    expect(api.get(f"/v1/models/{model['id']}/recommendation", params=patient))


def test_randomized_schools_are_noticed_and_widen_the_interval(api, shared_data):
    request = {
        "dataset_id": api.upload(shared_data / "AchievementAwardsRCT.RData")["id"],
        "treatment": "treated",
        "outcome": "Bagrut_status",
        "direction": "maximize",
        "covariates": ["sex", "siblings", "immigrant", "father_ed", "mother_ed", "lagscore"],
        "propensity": {"kind": "randomized"},
        "where": {"year": ["2001"]},
    }

    by_pupil, by_school = (api.train(request | each) for each in ({}, {"cluster": "school_id"}))

    assert [e["code"] for e in by_pupil["warnings"] if "school_id" in e["message"]]
    [effect] = by_school["average_effects"]
    assert (effect["ci_low"], effect["ci_high"]) == pytest.approx((-0.06, 0.12), abs=0.03)
    assert by_school["heterogeneity"]["p_value"] > 0.001
