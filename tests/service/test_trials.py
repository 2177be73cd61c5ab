"""Ratios, rates, skewed costs and utilities, over HTTP and on the command line."""

import json
import math

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from sklearn.linear_model import GammaRegressor, LogisticRegression, PoissonRegressor
from typer.testing import CliRunner

from elearn_service.cli import app
from tests.harness import expect, problem

N_ROWS = 10_000  # with 2,500, the standard error of a 3% risk is the whole tolerance
JOB = {"treatment": "arm", "direction": "minimize", "covariates": ["frailty", "age"]}
ROLES = ["--treatment", "arm", "--covariates", "frailty,age"]
WORTH = {"dead": 0.0, "dependent": 0.4, "well": 1.0}


def simulate():
    """The drug multiplies the odds of death, the rate of attacks and the mean cost."""
    rng = np.random.default_rng(0)
    frailty, on_drug = rng.normal(size=N_ROWS), rng.random(N_ROWS) < 0.5
    years, ratio = (
        rng.uniform(0.2, 2, N_ROWS) * (1 + on_drug),
        np.exp(0.7 * frailty - 0.6 * on_drug),
    )
    died = rng.random(N_ROWS) < expit(-1.3 + 1.2 * frailty - 0.9 * on_drug)
    return pl.DataFrame(
        {
            "frailty": frailty,
            "age": rng.normal(60, 10, N_ROWS),
            "arm": np.where(on_drug, "drug", "placebo"),
            "died": died.astype(int),
            "observed": years,
            "attacks": rng.poisson(years * ratio),
            "cost": 1000 * ratio * rng.gamma(2, 1 / 2, N_ROWS),
            "state": np.where(died, "dead", rng.choice(["dependent", "well"], N_ROWS)),
        }
    )


TRIAL = simulate()
COLUMNS = TRIAL.select("frailty", on_drug=pl.col("arm") == "drug").to_numpy()
# Each outcome's fields, and the regression that a statistician would fit to it.
KINDS = {
    "died": ({}, LogisticRegression(C=1e4)),
    "attacks": ({"exposure": "observed"}, PoissonRegressor(alpha=0)),
    "cost": ({}, GammaRegressor(alpha=0)),
}


def textbook(outcome, frailty):
    """The mean outcome on the drug, and on placebo."""
    fields, regression = KINDS[outcome]
    years, patient = TRIAL["observed"] if fields else np.ones(N_ROWS), [[frailty, 1], [frailty, 0]]
    regression.fit(COLUMNS, TRIAL[outcome] / years, sample_weight=years)
    is_risk = outcome == "died"
    return regression.predict_proba(patient)[:, 1] if is_risk else regression.predict(patient)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    TRIAL.write_csv(path := tmp_path_factory.mktemp("trial") / "trial.csv")
    return path


@pytest.fixture(scope="module")
def job(server, file):
    return JOB | {"dataset_id": server.api.upload(file)["id"], "reference": "placebo"}


@pytest.fixture(scope="module")
def models(server, job):
    return {name: server.api.train(job | {"outcome": name} | KINDS[name][0]) for name in KINDS}


@pytest.fixture
def elearn(server):
    def run(*arguments):
        done = CliRunner().invoke(app, list(map(str, arguments)), env={"ELEARN_URL": server.url})
        assert done.exit_code == 0, done.output
        return done.stdout

    return run


def ask(api, model, frailty):
    patient = {"frailty": frailty, "age": 60, "_reference": "placebo"}
    answer = expect(api.get(f"/v1/models/{model['id']}/recommendation", params=patient))
    arms = {each["treatment"]: each for each in answer["treatments"]}
    return answer, arms["drug"], arms["placebo"]


@pytest.mark.parametrize("frailty", [-1.0, 1.0])
@pytest.mark.parametrize("outcome", KINDS)
def test_a_patients_answer_is_the_textbook_regressions(api, models, outcome, frailty):
    answer, drug, placebo = ask(api, models[outcome], frailty)

    means = np.array([drug["expected_outcome"], placebo["expected_outcome"]])
    assert models[outcome]["effect_scale"]["kind"] == "relative"
    assert (answer["recommended"], answer["confidence"]) == ("drug", "clear")
    np.testing.assert_allclose(means, textbook(outcome, frailty), rtol=0.15)
    assert answer["margin"]["difference"] == pytest.approx(means[1] - means[0])
    ratio = drug["ratio"]
    assert ratio["ci_low"] < ratio["estimate"] == pytest.approx(means[0] / means[1])
    assert ratio["estimate"] < ratio["ci_high"] < 1
    needed = answer["margin"]["number_needed_to_treat"]
    if outcome == "died":
        assert needed == pytest.approx(1 / (means[1] - means[0]))
    else:
        assert needed is None


@pytest.mark.parametrize("outcome", KINDS)
def test_benefit_grows_by_quarter_of_risk(models, outcome):
    groups = models[outcome]["risk_groups"]

    gains = [each["arms"][1]["predicted"] - each["arms"][0]["predicted"] for each in groups]
    assert gains == sorted(gains)
    assert gains[-1] > 3 * gains[0] > 0
    for gain, group in zip(gains, groups, strict=True):
        (observed,) = group["effects"]
        assert abs(gain + observed["estimate"]) < observed["ci_high"] - observed["ci_low"]
    verdict = models[outcome]["evaluation"]["verdict"]
    assert 0 == verdict.index("'drug' is the best") < verdict.index("gain most")
    assert "Personalizing" not in verdict.split("gain most")[0]


def test_an_absolute_scale_is_kept_when_asked_for(elearn, file):
    roles = [*ROLES, "--outcome", "died", "--direction", "minimize"]

    model = json.loads(elearn("train", file, *roles, "--effect-scale", "absolute", "--json"))

    assert model["effect_scale"]["kind"] == model["options"]["effect_scale"] == "absolute"


def test_the_command_line_fits_the_same_rates(elearn, file, models):
    roles = [*ROLES, "--outcome", "attacks", "--direction", "minimize", "--reference", "placebo"]

    printed = elearn("train", file, *roles, "--exposure", "observed")

    assert printed.startswith(models["attacks"]["evaluation"]["verdict"])
    assert "per unit of 'observed'" in printed
    assert models["attacks"]["effect_scale"]["reason"] in printed
    assert "By quarter of" in printed


def test_the_command_line_gives_the_number_needed_to_treat(elearn, api, models):
    printed = elearn("recommend", models["died"]["id"], "frailty=1", "age=60")

    needed = ask(api, models["died"], 1)[0]["margin"]["number_needed_to_treat"]
    assert f"Number needed to treat: {math.ceil(needed)} " in printed


def test_utilities_give_each_arms_mean_worth(elearn, api, file):
    worth = [part for level, value in WORTH.items() for part in ("--utility", f"{level}={value}")]
    roles = [*ROLES, "--outcome", "state", "--direction", "maximize"]

    model = json.loads(elearn("train", file, *roles, *worth, "--json"))

    crude = dict(TRIAL.group_by("arm").agg(pl.col("state").replace_strict(WORTH).mean()).rows())
    for arm in model["evaluation"]["arms"]:
        assert arm["value"]["estimate"] == pytest.approx(crude[arm["treatment"]], abs=0.015)
    answer, drug, placebo = ask(api, model, 1.0)
    assert answer["recommended"] == "drug"
    assert 0 < placebo["expected_outcome"] < drug["expected_outcome"] < 1


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"outcome": "state", "utilities": {"dead": 0, "well": 1}}, "dependent"),
        ({"outcome": "cost", "exposure": "observed"}, "whole number"),
        ({"outcome": "attacks", "exposure": "frailty", "covariates": ["age"]}, "zero or negative"),
        (
            {"outcome": "frailty", "covariates": ["age"], "effect_scale": "relative"},
            "never negative",
        ),
        ({"outcome": "died", "effect_scale": "relative", "method": "q_learning"}, "e_learning"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(api, job, fields, cause):
    refusal = problem(api.post("/v1/training-jobs", json=job | fields), 422)

    assert cause in json.dumps(refusal)
