"""Every way in reads a study alike."""

from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from elearn import ELearner, InvalidInputError, compare, evaluate, make_learner
from elearn.methods import prepared
from tests.core.fits import fitting_of
from tests.core.questions.studies import draw


def with_laboratory_value(seed, written):
    """`lab` confounds, and a tenth of it is missing, which `written` spells."""
    rng = np.random.default_rng(seed)
    age, lab = rng.normal(size=(2, 1500))
    arm = rng.random(1500) < expit(1.2 * lab)
    y = 2 * lab + arm * age + rng.normal(size=1500)
    cells = [
        written(None if is_lost else value)
        for value, is_lost in zip(lab, rng.random(1500) < 0.1, strict=True)
    ]
    return pl.DataFrame({"age": age, "lab": cells}), y, arm


SPELLINGS = {
    "code": ({"missing_values": [9999]}, lambda value: 9999.0 if value is None else value),
    "unit": ({"unit": "mg"}, lambda value: "" if value is None else f"{value} mg"),
}


@pytest.mark.parametrize("adjust_for", [None, ["lab"]], ids=["asked", "adjusted for"])
@pytest.mark.parametrize(("reading", "written"), SPELLINGS.values(), ids=SPELLINGS)
def test_new_patients_are_read_as_the_study_was(reading, written, adjust_for):
    X, y, arm = with_laboratory_value(0, written)
    known = {"adjust_for": adjust_for, "readings": {"lab": reading}}
    rule = ELearner(basis="linear").fit(X, y, treatment=arm, **known)
    (spelled, y, arm), (plain, _, _) = (
        with_laboratory_value(1, each) for each in (written, lambda v: v)
    )

    found = evaluate(rule, spelled, y, treatment=arm, adjust_for=adjust_for)

    assert found.value.estimate == pytest.approx(
        evaluate(rule, plain, y, treatment=arm).value.estimate
    )
    assert rule.score(spelled, y, treatment=arm) == pytest.approx(found.value.estimate)
    assert "unmatched_code" not in {each.code for each in found.warnings}


def test_a_column_that_is_new_to_an_evaluation_takes_a_reading():
    reading, written = SPELLINGS["code"]
    (coded, y, arm), (plain, _, _) = (
        with_laboratory_value(1, each) for each in (written, lambda v: v)
    )
    rule, known = (
        ELearner(basis="linear").fit(coded[["age"]], y, treatment=arm),
        {"adjust_for": ["lab"]},
    )

    found = evaluate(rule, coded, y, treatment=arm, readings={"lab": reading}, **known)

    assert found.value == evaluate(rule, plain, y, treatment=arm, **known).value
    with pytest.raises(InvalidInputError, match="read as they were in training"):
        evaluate(rule, coded, y, treatment=arm, readings={"age": reading})


def test_dropped_outcomes_draw_their_warnings_on_every_way_in():
    X, y, arm, _ = draw(600)
    y = np.where((arm == "new") & (np.arange(600) % 3 == 0), np.nan, y)
    rule = ELearner(basis="linear", missing_outcomes="drop").fit(X, y, treatment=arm)
    compared = compare({"e": rule, "q": make_learner("q_learning")}, X, y, treatment=arm)

    for warnings in (
        rule.warnings_,
        evaluate(rule, X, y, treatment=arm).warnings,
        compared.warnings,
    ):
        by_code = {each.code: each for each in warnings}
        assert by_code["uneven_rows_dropped"].treatment == "new"
        assert f"{np.isnan(y).sum()} of 600 rows" in by_code["many_rows_dropped"].message


def test_supplied_folds_are_the_folds_of_every_way_in():
    X, y, arm, _ = draw(300)
    folds = np.array(list("abcd"))[np.arange(300) % 4]
    learner = ELearner(basis="linear", propensity="randomized")

    sample = fitting_of(learner, X, y, treatment=arm, folds=folds).sample
    rule = learner.fit(X, y, treatment=arm, folds=folds)
    compared = compare(
        {"e": rule, "q": make_learner("q_learning")}, X, y, treatment=arm, folds=folds
    )

    assert [set(folds[sample.source_rows[sample.folds.rows(at)]]) for at in range(4)] == [
        {each} for each in "abcd"
    ]
    assert rule.model_.document.options["n_folds"] == compared.n_folds == 4
    found = evaluate(rule, X, y, treatment=arm, folds=folds, propensity="randomized")
    assert rule.score(X, y, treatment=arm, folds=folds) == pytest.approx(found.value.estimate)
    assert found.arms[0].value.estimate == pytest.approx(
        compared.methods[0].evaluation.arms[0].value.estimate, abs=0.01
    )


@pytest.mark.parametrize(
    ("known", "options", "cause"),
    [
        ({"folds": np.arange(300) % 2}, {}, "3 to 20 different labels; got 2"),
        ({"folds": np.arange(300) % 4}, {"n_folds": 5}, "n_folds is 5, but folds has 4"),
        (
            {"folds": np.arange(300) % 4, "patient_id": np.arange(300) // 2},
            {},
            "splits one patient",
        ),
        (
            {"folds": np.where(draw(300).arm == "new", 0, np.arange(300) % 4)},
            {},
            "'new' is only in",
        ),
    ],
)
def test_folds_that_cannot_work_are_refused(known, options, cause):
    X, y, arm, _ = draw(300)

    with pytest.raises(InvalidInputError, match=cause):
        ELearner(**options).check(X, y, treatment=arm, **known)


def test_a_comparison_fits_a_shared_propensity_once():
    X, y, arm, _ = draw(300)
    learners = {name: make_learner(name) for name in ("q_learning", "d_learning", "rd_learning")}

    with patch.object(prepared, "fit_propensity", wraps=prepared.fit_propensity) as counted:
        compare(learners, X, y, treatment=arm)

    assert counted.call_count == 1
