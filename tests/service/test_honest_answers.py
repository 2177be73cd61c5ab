"""Studies that invite a misleading answer, from the upload route to the figure that is read."""

import numpy as np
import polars as pl
import pytest

from elearn import ELearner, evaluate
from elearn.results import Evaluation
from elearn.simulation.diabetes import diabetes_study_and_truth
from tests.core.answer_studies import USUAL, asked_for, modified_trial, reasons, small_noisy_arm
from tests.core.questions.studies import draw
from tests.core.questions.test_honest_figures import assert_one_story, four_arms, with_hidden_twin
from tests.core.test_prepared_study import with_laboratory_value
from tests.harness import expect, problem
from tests.public_data import ACTG
from tests.service.analyst import cohort, evaluation, upload, warnings_of

RANDOMIZED = {"propensity": {"kind": "randomized"}}
METHODS = [{"method": "e_learning", "basis": "linear"}, {"method": "q_learning"}]


def table_of(X, y, arm):
    return pl.DataFrame(X).with_columns(y=y, arm=arm)


def request_for(api, table, form=None, **changes):
    covariates = table.drop("y", "arm", "fold", strict=False).columns
    roles = {"treatment": "arm", "outcome": "y", "direction": "maximize", "covariates": covariates}
    return {"dataset_id": upload(api, table, **form or {})} | roles | changes


def train(api, table, form=None, **changes):
    return api.train(request_for(api, table, form, **{"basis": "linear"} | changes))


def compared(api, table, **changes):
    route = "comparison-jobs"
    job = api.submit(request_for(api, table, methods=METHODS, **changes), route)
    return api.wait(job, route=route)["result"]


def as_evaluation(body):
    return Evaluation(**{name: body[name] for name in Evaluation.model_fields})


@pytest.mark.parametrize(
    ("means", "options"),
    [
        ((0.0, 1.0, -0.3), {}),
        ((0.0, -1.5, 0.4, 0.2), {"direction": "minimize", "costs": {"b": 0.5, "d": 0.1}}),
    ],
    ids=["three arms", "four, with costs"],
)
def test_a_small_noisy_arm_keeps_every_answer_from_being_clear(api, means, options):
    trial = small_noisy_arm(means)
    model, small = train(api, trial, **RANDOMIZED, **options), trial["arm"].max()

    answers = expect(cohort(api, model, trial.head(100)))["items"]
    answer, without = (
        api.recommend(model["id"], {"x": 0} | each) for each in ({}, {"_exclude": small})
    )

    assert "clear" not in {each["confidence"] for each in answers}
    assert answer["margin"]["ci_low"] > 0
    assert (answer["confidence"], reasons(answer)) == ("uncertain", {"uncertain_lead"})
    assert (without["recommended"], without["confidence"]) == ("b", "clear")


def test_a_blank_costs_confidence_only_if_the_choice_turns_on_it(api):
    model = train(api, modified_trial(), **RANDOMIZED)
    changes = [
        {"noise": None},
        {"x": -1.3, "twin": -1.3, "sex": None},
        {"x": 0.5, "twin": 0.5, "stage": None},
    ]
    patients = [USUAL | each for each in changes]
    batch = {"patients": [{"covariates": each} for each in patients]}

    for answers in (
        [api.recommend(model["id"], each) for each in patients],
        expect(api.post(f"/v1/models/{model['id']}/recommendations", json=batch))[
            "recommendations"
        ],
        expect(cohort(api, model, pl.DataFrame(patients)))["items"],
    ):
        assert [(each["confidence"], asked_for(each)) for each in answers] == [
            ("clear", set()),
            ("uncertain", {"sex"}),
            ("uncertain", {"stage"}),
        ]


@pytest.mark.parametrize("name", ["bmi", "egfr", "sex"])
def test_the_demo_asks_for_a_value_that_would_settle_the_choice(api, name):
    new, truth = diabetes_study_and_truth(600, 1, has_gaps=False)
    best = np.array(truth.columns)[truth.to_numpy().argmin(axis=1)]
    patients = [{"covariates": each | {name: None}} for each in new[:, 3:].to_dicts()]

    body = expect(api.post("/v1/models/demo/recommendations", json={"patients": patients}))

    answers = body["recommendations"]
    is_clear = np.array([each["confidence"] == "clear" for each in answers])
    is_wrong = np.array([each["recommended"] for each in answers]) != best
    assert (is_clear & is_wrong).sum() <= 2 < 20 <= is_clear.sum()
    assert set().union(*map(asked_for, answers)) == {name}


def test_actg_175_with_a_cost_claims_no_gain_that_its_own_figures_lack(api, shared_data):
    dataset = {"dataset_id": api.upload(shared_data / "ACTG175.txt")["id"]}

    found = as_evaluation(api.train(dataset | ACTG | {"costs": {"1": 30}})["evaluation"])

    assert_one_story(found)
    assert found.conclusion == "no_clear_gain"


def test_models_evaluations_and_comparisons_measure_the_gain_over_the_arm_that_they_name(api):
    study, later = (
        table_of(X, -y, arm) for X, y, arm in (four_arms(0, (0, 0.4, 0.1, 0.1)), four_arms(1))
    )
    model = train(api, study, direction="minimize", costs={"1": 0.3})

    external = expect(evaluation(api, model, later))
    methods = compared(api, study, direction="minimize", costs={"1": 0.3})["methods"]

    for each in (model["evaluation"], external, *(each["evaluation"] for each in methods)):
        assert_one_story(as_evaluation(each), sign=-1)


@pytest.mark.parametrize("costs", [{}, {"0": 1, "1": 1, "2": 1}], ids=["tied", "by its cost"])
def test_a_rule_that_gives_everyone_one_arm_has_that_arms_value(api, costs):
    study, later = (table_of(*four_arms(seed, (0, 0.01, 0.02, 0.01))) for seed in (2, 3))
    model = train(api, study, modifiers=[], costs=costs)

    for found in (model["evaluation"], expect(evaluation(api, model, later))):
        [given] = [each for each in found["arms"] if each["share_recommended"]]
        is_best = given["treatment"] == found["best_fixed_treatment"]
        assert found["value"] == given["value"]
        assert ("the rule does just that" in found["verdict"]) == is_best
        assert (found["gain_over_best_fixed"]["estimate"] == 0) == is_best


@pytest.mark.parametrize(
    ("form", "code"),
    [({"missing_values": "9999"}, 9999.0), ({"column_missing_values": "lab=-99,5"}, -99.5)],
    ids=["everywhere", "in one column"],
)
def test_an_evaluation_reads_a_code_for_missing_as_training_did(api, form, code):
    study, coded, blank = (
        table_of(*with_laboratory_value(seed, lambda lab, lost=lost: lost if lab is None else lab))
        for seed, lost in [(0, code), (1, code), (1, None)]
    )
    model, blind = (train(api, study, form, covariates=each) for each in (["age", "lab"], ["age"]))
    adjusted = {"adjust_for": ["lab"]}
    declared = {"dataset_id": upload(api, coded, **form)} | adjusted

    expected = expect(evaluation(api, model, blank))["value"]
    as_further_column = expect(api.post(f"/v1/models/{blind['id']}/evaluations", json=declared))

    for request in ({}, adjusted):
        assert expect(evaluation(api, model, coded, **request))["value"] == pytest.approx(expected)
    assert as_further_column["value"] == expect(evaluation(api, blind, blank, **adjusted))["value"]
    undeclared = expect(evaluation(api, blind, coded, **adjusted))
    assert f"{code:g}" in warnings_of(undeclared)["possible_missing_code"]


@pytest.mark.parametrize(("correlation", "n_twins"), [(0.9, 1), (0.8, 2)])
def test_correlated_covariates_are_benchmarked_together(api, correlation, n_twins):
    X, y, arm = with_hidden_twin(correlation, n_twins)

    [found] = train(api, table_of(X, y, arm))["sensitivity"]

    strongest = found["benchmarks"][0]
    assert {strongest["covariate"], *strongest["together_with"]} == set(X.columns) - {"age"}
    assert found["verdict"].endswith("could erase it.")


@pytest.mark.parametrize("factors", [(4, 10), (30,)])
def test_a_few_far_cells_do_not_decide_a_benchmark(api, factors):
    X, y, arm = with_hidden_twin(0.0, n_rows=5700)
    lab = np.exp(0.25 * np.random.default_rng(1).normal(size=5700))
    spoiled = np.r_[factors, lab[len(factors) :]]

    [found] = train(api, table_of(X.with_columns(lab=spoiled), y + lab, arm))["sensitivity"]

    assert found["benchmarks"][0]["covariate"] == "weight"


@pytest.mark.parametrize(("sign", "zeros", "n_treated"), [(1, 0.6, 100), (-1, 0.0, 60)])
def test_a_small_arm_of_a_skewed_outcome_draws_a_warning(api, sign, zeros, n_treated):
    rng, arm = np.random.default_rng(0), np.where(np.arange(1000) < n_treated, "new", "old")
    cost = sign * (rng.random(1000) > zeros) * rng.lognormal(0, 1.5, 1000)

    model = train(api, table_of({"age": rng.normal(size=1000)}, cost, arm), **RANDOMIZED)

    [effect] = model["average_effects"]
    assert effect["ci_low"] < 0 < effect["ci_high"]
    assert "'new'" in warnings_of(model)["skewed_outcome"]


@pytest.mark.parametrize("arms", [["new"], ["new", "old"]], ids=["one arm", "both"])
def test_dropped_outcomes_draw_the_librarys_warnings_on_every_route(api, arms):
    X, y, arm, _ = draw(600)
    for each in arms:
        y[np.flatnonzero(arm == each)[::3]] = np.nan
    table = table_of(X, pl.Series(y, nan_to_null=True), arm)
    rule = ELearner(basis="linear", missing_outcomes="drop").fit(X, y, treatment=arm)
    expected = ["many_rows_dropped", "uneven_rows_dropped"][: 3 - len(arms)]

    model = train(api, table)

    assert sorted(each.code for each in rule.warnings_ if "dropped" in each.code) == expected
    for body in (model, expect(evaluation(api, model, table)), compared(api, table)):
        codes = [each["code"] for each in body["warnings"]]
        assert sorted(code for code in codes if "dropped" in code) == expected


FOLDED = table_of(*draw(300)[:3]).with_columns(fold=np.resize([*"abcd"], 300))


def test_a_column_of_folds_gives_the_librarys_figures_on_every_route(api):
    X, y, arm, folds = FOLDED[:, :4], *FOLDED.select("y", "arm", "fold")
    rule = ELearner(basis="linear").fit(X, y, treatment=arm, folds=folds)

    model, unfolded = train(api, FOLDED, folds="fold"), train(api, FOLDED)
    external = expect(evaluation(api, model, FOLDED, folds="fold"))
    comparison = compared(api, FOLDED, folds="fold")

    own = pytest.approx(dict(rule.evaluation_.value))
    assert model["evaluation"]["value"] == own != unfolded["evaluation"]["value"]
    assert (comparison["n_folds"], comparison["methods"][0]["evaluation"]["value"]) == (4, own)
    assert external["value"] == pytest.approx(
        dict(evaluate(rule, X, y, treatment=arm, folds=folds).value)
    )


@pytest.mark.parametrize(
    ("fold", "changes", "cause"),
    [
        (np.arange(300) % 2, {}, "3 to 20 different labels; got 2"),
        ([None, *np.arange(299) % 4], {}, "missing in 1 row"),
        (np.arange(300) % 4, {"n_folds": 5}, "has 4"),
        (np.where(FOLDED["arm"] == "new", 0, np.arange(300) % 4), {}, "'new' is only in"),
    ],
    ids=["two", "a blank", "another number", "an arm in one"],
)
def test_folds_that_cannot_work_are_refused_at_once(api, fold, changes, cause):
    table = FOLDED.with_columns(fold=pl.Series(fold))
    request = request_for(api, table, folds="fold", **changes)

    refusal = problem(api.post("/v1/training-jobs", json=request), 422)

    assert cause in refusal["detail"]
    assert "folds" in refusal["errors"][0]["field"]
