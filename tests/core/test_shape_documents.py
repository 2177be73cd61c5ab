"""What a model with curved effects stores, serves and says about itself."""

import json

import numpy as np
import polars as pl
import pytest

from elearn import ELearner, FittedModel, InvalidDocumentError

RNG = np.random.default_rng(0)
X = pl.DataFrame(
    {
        "age": RNG.normal(60, 10, 900),
        "site": RNG.choice(["north", "south", "west"], 900),
        "crp": np.where(RNG.random(900) < 0.1, np.nan, RNG.lognormal(size=900)),
        "noise": RNG.normal(size=900),
    }
).fill_nan(None)
ARM = RNG.choice(["a", "b", "c"], 900)
AGE = (X["age"].to_numpy() - 60) / 10
MEANS = np.column_stack([AGE, AGE + 3 * np.cos(1.5 * AGE), AGE + 1.5 * (X["site"] == "west")])
Y = MEANS[np.arange(900), np.searchsorted(["a", "b", "c"], ARM)] + 0.5 * RNG.normal(size=900)


@pytest.fixture(scope="module", params=["boosted", "kernel"])
def rule(request):
    return ELearner(basis=request.param).fit(X, Y, treatment=ARM)


def test_a_reopened_model_answers_each_patient_as_the_batch_did(rule):
    reopened, patients = FittedModel.from_json(rule.model_.to_json()), X[:30].to_dicts()

    assert [reopened.recommend(each) for each in patients] == rule.model_.recommend_many(patients)
    assert len(reopened.to_json()) < 300_000


def test_drivers_sum_to_the_margin(rule):
    for answer in rule.model_.recommend_many(X[:60].to_dicts()):
        margin, drivers = answer["margin"], answer["drivers"]

        parts = margin["average_patient"] + sum(each["contribution"] for each in drivers)
        assert parts == pytest.approx(margin["difference"], abs=1e-9)
        assert {each["covariate"] for each in drivers} <= set(X.columns)


def test_expected_outcomes_follow_the_curve(rule):
    answers = rule.model_.recommend_many(X.to_dicts())

    expected = [[arm["expected_outcome"] for arm in each["treatments"]] for each in answers]

    assert np.median(abs(expected - MEANS), axis=0).max() < 0.25


def test_importance_is_the_spread_of_each_covariates_part(rule):
    age, site, *others = rule.importance_

    # Each covariate moves one arm, and so two of the three pairs.
    assert (age.covariate, site.covariate) == ("age", "site")
    assert age.spread == pytest.approx(np.std(3 * np.cos(1.5 * AGE)) * (2 / 3) ** 0.5, rel=0.15)
    assert site.spread == pytest.approx(np.std(MEANS[:, 2] - AGE) * (2 / 3) ** 0.5, rel=0.2)
    assert sum(each.importance for each in others) < 0.1


def test_curves_are_the_mean_effects_with_one_covariate_set(rule):
    age, site, *_ = rule.model_.document.effect_curves

    assert site.values == ["north", "south", "west"]
    for curve in (age, site):
        served = [
            rule.effects(X.with_columns(pl.lit(value).alias(curve.covariate))).mean(axis=0)
            for value in curve.values
        ]
        for arm, own in zip(curve.treatments, np.transpose(served), strict=True):
            np.testing.assert_allclose(arm.effect, own, atol=0.2)
            assert np.all(np.less(arm.ci_low, arm.effect) & np.less(arm.effect, arm.ci_high))


def test_coefficients_are_the_least_squares_summary_and_say_so():
    numbers = X.select("age", "noise")
    rule = ELearner(basis="boosted").fit(numbers, Y + AGE * (ARM == "c"), treatment=ARM)
    terms = np.column_stack([np.ones(900), numbers])
    means = MEANS + np.outer(AGE, [0, 0, 1])

    table = rule.model_.coefficients()

    fitted, true = (
        np.linalg.lstsq(terms, each)[0].ravel()
        for each in (rule.effects(numbers), means - means.mean(axis=1, keepdims=True))
    )
    assert rule.shape_.coefficients == "best_linear_summary"
    np.testing.assert_allclose([each.estimate for each in table], fitted, atol=1e-8)
    errors = [
        (row.estimate - own) / row.standard_error for row, own in zip(table, true, strict=True)
    ]
    assert np.abs(errors).max() < 3


def test_units_labels_threads_and_the_order_of_columns_change_nothing(rule):
    other = X.select(X.columns[::-1]).with_columns(pl.col("age") * -12 + 5)
    renamed = np.array(["z", "x", "y"])[np.searchsorted(["a", "b", "c"], ARM)]

    twin = ELearner(basis=rule.basis, direction="minimize", n_jobs=2)
    twin.fit(other, 7 - 1000 * Y, treatment=renamed)

    theirs = np.array([twin.effects(other), *twin.effect_intervals(other)[::-1]])[..., [2, 0, 1]]
    np.testing.assert_allclose(
        theirs / -1000, [rule.effects(X), *rule.effect_intervals(X)], atol=1e-3
    )


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["effects", "pieces", 1, 0, 0, 0], 999),
        (["effects", "pieces", 1, 0, 0, 3], 0.0),
        (["effects", "pieces", 1, 0], [[1, "line", 0.0, 1.0, 0.0]] * 9),
        (["effects", "pieces", 1, 1], [1.0, 0.0]),
        (["effects", "weights", 0], [1.0]),
        (["effects", "indexes", 0], [0.0]),
        (["uncertainty", "errors", 0], [1.0]),
        (["uncertainty", "allowance", 0, "output"], 3),
        (["summary", "coding", 0], [1.0, 1.0]),
    ],
)
def test_a_damaged_rule_is_refused(rule, path, value):
    document = json.loads(rule.model_.to_json())
    place = document["rule"]
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value

    with pytest.raises(InvalidDocumentError):
        FittedModel.from_json(json.dumps(document))
