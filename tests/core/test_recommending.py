import numpy as np
import pandas as pd
import polars as pl
import pytest

from elearn import ELearner, InvalidInputError
from elearn.simulation import PaperDesign, diabetes_study
from tests.core.plain import fit

STUDY = diabetes_study(1500)
X = STUDY.drop("patient_id", "therapy", "hba1c_change")
PATIENT = X.drop_nulls().row(0, named=True) | {"sex": "male", "bmi": 45}


def train(y=STUDY["hba1c_change"], **options):
    return ELearner(direction="minimize", **options).fit(X, y, treatment=STUDY["therapy"])


@pytest.fixture(scope="module")
def model():
    return train().model_


def column(answer, name):
    return np.array([arm[name] for arm in answer["treatments"]])


@pytest.mark.parametrize("basis", ["linear", "cubic", "spline"])
def test_the_drivers_add_up_to_the_margin_by_original_covariate(basis):
    answer = train(basis=basis).model_.recommend(PATIENT)

    lowest, next_lowest = np.sort(column(answer, "effect"))[:2]
    margin, drivers = answer["margin"], answer["drivers"]
    assert answer["recommended"] == "GLP-1 agonist"
    assert margin["difference"] == pytest.approx(next_lowest - lowest)
    shares = margin["average_patient"] + sum(each["contribution"] for each in drivers)
    assert shares == pytest.approx(margin["difference"])
    assert sorted(each["covariate"] for each in drivers) == sorted(X.columns)
    assert (drivers[0]["covariate"], drivers[0]["value"]) == ("bmi", 45)


def test_a_covariate_that_only_adjusts_cannot_move_an_effect():
    model = train(modifiers=["bmi", "sex"]).model_

    young, old = (model.recommend(PATIENT | {"age": age}) for age in (30, 85))

    np.testing.assert_array_equal(column(young, "effect"), column(old, "effect"))
    assert not np.allclose(column(young, "propensity"), column(old, "propensity"))


def test_an_excluded_arm_gives_way_to_the_runner_up(model):
    free = model.recommend(PATIENT)

    barred = model.recommend(PATIENT, exclude=["glp-1 AGONIST "])

    assert barred["recommended"] == free["margin"]["runner_up"]
    assert column(barred, "excluded").tolist() == [False, True, False, False]


def test_one_allowed_arm_has_no_margin(model):
    *others, last = model.document.treatments

    answer = model.recommend(PATIENT, exclude=others)

    assert (answer["recommended"], answer["margin"]) == (last, None)


@pytest.mark.parametrize("change", [{"sex": " MALE "}, {"bmi": "45.0"}, {"bmi": np.float32(45)}])
def test_other_spellings_give_the_same_answer(model, change):
    assert model.recommend(PATIENT | change) == model.recommend(PATIENT)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"bmi": None}, "imputed"),
        ({"smoking": ""}, "imputed"),
        ({"age": "NA"}, "imputed"),
        ({"age": 120}, "extrapolation"),
        ({"height": 170}, "ignored_covariate"),
    ],
)
def test_a_doubtful_value_is_a_warning(model, change, code):
    warnings = model.recommend(PATIENT | change)["warnings"]

    assert (code, *change) in [(each["code"], each["covariate"]) for each in warnings]


@pytest.mark.parametrize("value", ["inf", float("inf"), "nan", "<5", "1,5", "1_0", [1], 1e300])
def test_what_is_no_usable_number_is_refused(model, value):
    with pytest.raises(InvalidInputError, match="'age'"):
        model.recommend(PATIENT | {"age": value})


def test_a_batch_answers_as_single_requests_do_and_keeps_its_order(model):
    patients = X.head(20).to_dicts()

    *answers, last = model.recommend_many([*patients, PATIENT | {"sex": "x"}])

    assert answers == [model.recommend(each) for each in patients]
    assert "its levels are 'female', 'male'" in str(last)
    np.testing.assert_array_equal([column(a, "effect") for a in answers], model.effects(X.head(20)))


def test_a_margin_that_may_be_zero_is_a_warning(model):
    answers = model.recommend_many(X.head(200).to_dicts())

    warned = [any(w["code"] == "uncertain_margin" for w in each["warnings"]) for each in answers]
    assert warned == [each["margin"]["ci_low"] <= 0 for each in answers]
    assert 0 < sum(warned) < 200


def test_expected_risks_stay_between_zero_and_one():
    model = train(y=STUDY["hba1c_change"] > 0).model_

    risks = np.array([column(a, "expected_outcome") for a in model.recommend_many(X.to_dicts())])

    assert 0 < risks.min() < 0.001  # some patients do come near the bound
    assert risks.max() < 1


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({}, 0.25),
        ({"preset": "paper"}, 0.3),
        ({"propensity": "forest", "treatment_free": "forest"}, 0.5),
    ],
)
def test_the_stored_nuisance_models_are_near_the_truth(options, tolerance):
    design = PaperDesign(n_covariates=5)
    model, new = fit(ELearner(**options), design.draw(3000)).model_, design.draw(300, 1)

    answers = model.recommend_many([{f"x{at}": x for at, x in enumerate(row)} for row in new.X])

    for name, truth in (
        ("propensity", new.propensity),
        ("expected_outcome", new.treatment_free_effect[:, None] + new.effects),
    ):
        errors = np.array([column(each, name) for each in answers]) - truth
        assert np.sqrt(np.mean(errors**2)) < tolerance * truth.std()


@pytest.mark.parametrize("kind", ["polars", "pandas", "lists"])
def test_a_few_rows_are_read_as_many_are(model, kind):
    columns = X.select(X.columns[::-1]).to_dict(as_series=False)
    frames = {"polars": pl.DataFrame(columns), "pandas": pd.DataFrame(columns).convert_dtypes()}
    table = frames.get(kind, X.rows())

    np.testing.assert_array_equal(model.effects(table[:40]), model.effects(table)[:40])


def test_a_margins_interval_is_twice_an_effects_for_two_arms():
    study = PaperDesign(n_covariates=5, n_arms=2).draw(300)
    model = fit(ELearner(direction="minimize"), study).model_

    answer = model.recommend({f"x{at}": 1 for at in range(5)})

    margin = answer["margin"]
    loser = answer["treatments"][int(margin["runner_up"])]
    assert [margin["ci_low"], margin["ci_high"]] == pytest.approx(
        [2 * loser["ci_low"], 2 * loser["ci_high"]]
    )
