"""A blank value is averaged over, and `clear` holds across it."""

import numpy as np
import polars as pl
import pytest

from elearn import ELearner, FittedModel, evaluate
from elearn.simulation.diabetes import diabetes_study_and_truth
from tests.core import hard_studies
from tests.core.answer_studies import USUAL, asked_for, modified_trial, reasons
from tests.core.plain import fit

TRIAL = modified_trial()
X = TRIAL.drop("arm", "y")


@pytest.fixture(scope="module")
def learner():
    return ELearner(basis="linear", propensity="randomized").fit(
        X, TRIAL["y"], treatment=TRIAL["arm"]
    )


@pytest.fixture(scope="module")
def model(learner):
    return learner.model_


def contrast(model, **changes):
    return model.recommend(USUAL | changes, reference=0)["treatments"][1]["contrast"]


@pytest.mark.parametrize(
    ("changes", "mean", "sd"),
    [
        ({"x": None, "twin": 1.0}, 2 + 2 * 0.95, 2 * 0.31),
        ({"x": None, "twin": -1.0}, 2 - 2 * 0.95, 2 * 0.31),
        ({"x": None, "twin": None}, 2, 2),
    ],
)
def test_an_effect_and_its_interval_follow_the_blank_given_the_rest(model, changes, mean, sd):
    found = contrast(model, **changes)

    assert found["estimate"] == pytest.approx(mean, abs=0.12)
    ends = found["ci_low"], found["ci_high"]
    assert ends == pytest.approx((mean - 1.96 * sd, mean + 1.96 * sd), abs=0.3)


def test_a_blank_category_weighs_the_answers_for_its_levels(model):
    by_level = [contrast(model, stage=each)["estimate"] for each in ("I", "II", "III")]

    found = contrast(model, stage=None)

    assert found["estimate"] == pytest.approx(np.dot(by_level, [0.5, 0.42, 0.08]), abs=0.1)
    assert found["ci_low"] == pytest.approx(by_level[2], abs=0.15)


@pytest.mark.parametrize(
    ("changes", "confidence", "asked"),
    [
        ({"noise": None}, "clear", set()),
        ({"x": None}, "clear", set()),  # its twin says that it is high
        (
            {"x": -0.6, "twin": -0.6, "sex": None},
            "clear",
            set(),
        ),  # it moves the size, not the choice
        ({"x": -0.3, "twin": -0.3, "dose": None}, "clear", set()),  # all of its tail is favourable
        ({"x": -1.3, "twin": -1.3, "sex": None}, "uncertain", {"sex"}),
        ({"x": 0.5, "twin": 0.5, "stage": None}, "uncertain", {"stage"}),  # one patient in twelve
        ({"x": None, "twin": -1.0, "noise": None}, "uncertain", {"x"}),
        ({"x": None, "twin": None, "noise": None, "sex": None}, "uncertain", {"x"}),
        ({"x": -1.0, "twin": -1.0, "noise": None}, "uncertain", set()),  # the arms are level
    ],
    ids=str,
)
def test_a_blank_costs_confidence_only_if_the_choice_turns_on_it(model, changes, confidence, asked):
    answer = model.recommend(USUAL | changes)

    assert (answer["confidence"], asked_for(answer)) == (confidence, asked)


def test_an_older_model_keeps_its_figures_but_is_not_clear_across_a_decisive_blank(model):
    older = FittedModel(model.document.model_copy(update={"joint": None}))
    typical = older.recommend(USUAL | {"x": 0.5, "twin": 0.5})

    answer = older.recommend(USUAL | {"x": 0.5, "twin": 0.5, "stage": None})

    assert (answer["treatments"], answer["margin"]) == (typical["treatments"], typical["margin"])
    assert (typical["confidence"], answer["confidence"]) == ("clear", "uncertain")
    assert asked_for(answer) == {"stage"}
    assert asked_for(older.recommend(USUAL | {"x": None, "noise": None})) == {"x"}
    assert older.recommend(USUAL | {"noise": None})["confidence"] == "clear"


@pytest.fixture(scope="module")
def gappy():
    hidden = np.random.default_rng(1).random((X.width, 600)) < 0.25
    return pl.DataFrame(
        column.scatter(np.flatnonzero(rows), None)
        for column, rows in zip(X.head(600), hidden, strict=True)
    )


def test_every_way_to_ask_agrees_to_the_bit_whoever_else_is_asked_about(learner, model, gappy):
    some = gappy.head(60)
    barred = [[1] if at % 7 == 0 else [] for at in range(60)]

    alone = [model.recommend(each, reference=0) for each in some.to_dicts()]

    assert model.recommend_many(gappy.to_dicts()[:200][::-1], reference=0)[:-61:-1] == alone
    assert (
        FittedModel.from_json(model.to_json()).recommend_many(some.to_dicts(), reference=0) == alone
    )
    assert model.recommend_many(some.to_dicts(), exclude=barred) == [
        model.recommend(each, exclude=arms)
        for each, arms in zip(some.to_dicts(), barred, strict=True)
    ]
    tables = (
        model.effects(some),
        *model.effect_intervals(some),
        model.expected_outcomes(model.codes(some)),
    )
    for name, table in zip(
        ("effect", "ci_low", "ci_high", "expected_outcome"), tables, strict=True
    ):
        assert table.tolist() == [[arm[name] for arm in each["treatments"]] for each in alone]
    advised = [int(each["recommended"]) for each in alone]
    assert learner.predict(some).tolist() == advised
    assert model.allocate(some, capacity={1: 60}).arms.tolist() == advised
    for each in alone:
        parts = sum(driver["contribution"] for driver in each["drivers"])
        assert each["margin"]["average_patient"] + parts == pytest.approx(
            each["margin"]["difference"]
        )


def test_an_evaluation_scores_the_advice_that_is_given(learner, gappy):
    rows = TRIAL.head(600)

    found = evaluate(learner, gappy, rows["y"], treatment=rows["arm"], propensity="randomized")

    assert found.arms[1].share_recommended == pytest.approx(learner.predict(gappy).mean())


@pytest.mark.parametrize("basis", ["spline", "kernel"])
def test_a_curved_effect_is_averaged_and_not_read_at_the_average(basis):
    """At the typical value, treatment costs 0.6. Over all values, it gains 0.4."""
    rng = np.random.default_rng(2)
    x, arm = rng.normal(size=(1500, 2)), rng.integers(2, size=1500)
    y = arm * (x[:, 0] ** 2 - 0.6) + 0.4 * rng.normal(size=1500)
    model = ELearner(basis=basis, propensity="randomized").fit(x, y, treatment=arm).model_

    typical, blank = (model.recommend({"x0": each, "x1": 0}) for each in (0, None))

    assert (typical["recommended"], typical["confidence"]) == ("0", "clear")
    assert (blank["recommended"], blank["confidence"], asked_for(blank)) == (
        "1",
        "uncertain",
        {"x0"},
    )
    assert blank["margin"]["difference"] == pytest.approx(0.4, abs=0.12)


def test_a_blank_that_may_hide_a_contraindication_is_not_clear():
    """Nobody with a high `x1` got the arm that helps everyone else."""
    model = fit(ELearner(basis="linear"), hard_studies.contraindication("age", 20)).model_
    patient = {f"x{at}": 0.0 for at in range(6)}

    known, blank = (model.recommend(patient | {"x1": each}) for each in (0.0, None))

    assert (known["confidence"], blank["confidence"]) == ("clear", "uncertain")
    assert "low_propensity" in reasons(blank)


def test_the_demos_clear_answers_are_right_with_any_value_blank():
    study, _ = diabetes_study_and_truth()
    new, truth = diabetes_study_and_truth(600, 1, has_gaps=False)
    names = study.columns[3:]
    learner = ELearner(direction="minimize")
    model = learner.fit(study[names], study["hba1c_change"], treatment=study["therapy"]).model_
    best = np.array(truth.columns)[truth.to_numpy().argmin(axis=1)]

    clear, wrong = {}, {}
    for name in [None, *names]:
        blank = {name: None} if name else {}
        answers = model.recommend_many([each | blank for each in new[names].to_dicts()])
        is_clear = np.array([each["confidence"] == "clear" for each in answers])
        is_wrong = np.array([each["recommended"] for each in answers]) != best
        clear[name], wrong[name] = is_clear.sum(), (is_clear & is_wrong).sum()

    assert sum(wrong.values()) <= 0.02 * sum(clear.values())
    assert all(wrong[name] <= max(0.02 * clear[name], 2) for name in clear), (wrong, clear)
    assert clear["diabetes_years"] > 0.85 * clear[None] > 150
