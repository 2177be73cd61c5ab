"""Sampling weights and missing outcomes."""

import numpy as np
import pytest

import elearn
from benchmarks.outcomes.designs import proportional
from benchmarks.outcomes.partly_seen import AVERAGE_EFFECT, half_missing, selective_sample, truth
from elearn import ELearner, InvalidInputError, make_learner
from elearn.methods import METHODS

POPULATION = np.random.default_rng(0).normal(size=(20_000, 6))


def quick(**options):
    return ELearner(**{"basis": "linear", "n_folds": 3} | options)


def distance(found, true):
    """In standard errors."""
    return abs(found.estimate - true) / (found.ci_high - found.ci_low) * 3.92


def value_of(rule):
    return truth(POPULATION)[np.arange(20_000), rule.predict(POPULATION)].mean()


def rows_of(data, kept):
    return {name: values[kept] for name, values in data.items()}


@pytest.mark.parametrize(
    ("draw", "options", "ignoring"),
    [
        (selective_sample, {}, lambda data: data | {"sample_weight": None}),
        (
            half_missing,
            {"missing_outcomes": "adjust"},
            lambda data: rows_of(data, ~np.isnan(data["y"])),
        ),
    ],
)
def test_the_population_is_recovered_from_its_biased_part(draw, options, ignoring):
    data = draw(2500, 0)

    rule, naive = quick(**options).fit(**data), quick().fit(**ignoring(data))
    elsewhere = elearn.evaluate(rule, **draw(1500, 1))

    assert distance(rule.average_effects_[0], AVERAGE_EFFECT) < 3
    assert distance(rule.evaluation_.value, value_of(rule)) < 3
    assert distance(elsewhere.value, value_of(rule)) < 3
    assert distance(naive.average_effects_[0], AVERAGE_EFFECT) > 4


@pytest.mark.parametrize("method", METHODS)
def test_every_method_follows_the_weights(method):
    """Half of the rows, which weigh next to nothing, call for the opposite rule."""
    rng = np.random.default_rng(0)
    X, arm, counts = rng.normal(size=(300, 2)), rng.integers(0, 2, 300), np.arange(300) < 120
    y = np.where(counts, 1, -2) * X[:, 0] * (2 * arm - 1) + 0.3 * rng.normal(size=300)
    learner = make_learner(method, basis="linear", n_folds=3)

    learner.fit(X, y, treatment=arm, sample_weight=np.where(counts, 100, 1))

    assert np.mean(learner.predict(X) == (X[:, 0] > 0)) > 0.85


def test_scale_and_zero_weights_change_nothing_with_censored_and_missing_times():
    study, rng = proportional(2).draw(400, 0), np.random.default_rng(0)
    weight = rng.integers(0, 4, 400) / 3
    time = np.where(weight == 0, -1, np.where(rng.random(400) < 0.2, np.nan, study.time))
    data = {"X": study.X, "y": time, "treatment": study.treatment, "event": study.event}
    learner = quick(horizon=2.0, missing_outcomes="adjust")

    with_zeros = learner.fit(**data, sample_weight=weight).model_.document
    without = learner.fit(**rows_of(data, weight > 0), sample_weight=1e7 * weight[weight > 0])

    assert with_zeros == without.model_.document
    assert sum(arm.n_rows for arm in without.survival_.arms) == (time >= 0).sum()


def test_a_weight_that_dwarfs_its_arm_draws_a_warning():
    data = selective_sample(200, 0)
    data["sample_weight"][0] = 1e4

    found = [each for each in quick().fit(**data).warnings_ if each.code == "dominant_weights"]

    assert [each.treatment for each in found] == [str(data["treatment"][0])]


def test_dropping_is_leaving_the_rows_out_and_adjusting_for_nothing_is_nothing():
    data = half_missing(300, 0)
    complete = rows_of(data, ~np.isnan(data["y"]))

    dropped = quick(missing_outcomes="drop").fit(**data)
    adjusted = quick(missing_outcomes="adjust").fit(**complete)

    assert dropped.evaluation_ == adjusted.evaluation_ == quick().fit(**complete).evaluation_


def test_a_yes_no_outcome_keeps_its_range_and_counts_only_events_that_were_seen():
    data = half_missing(400, 0)
    data["y"] = np.where(np.isnan(data["y"]), np.nan, data["y"] < -2)

    rule = quick(missing_outcomes="adjust").fit(**data)

    assert rule.model_.document.outcome.bounds == (0, 1)
    events = int(np.nansum(data["y"][data["treatment"] == 1]))
    assert any(f"Only {events} patients on '1'" in each.message for each in rule.warnings_)


def test_patients_who_never_have_an_outcome_draw_a_warning():
    data = half_missing(600, 0)
    data["y"][data["X"][:, 3] > 0.3] = np.nan

    codes = {each.code for each in quick(missing_outcomes="adjust").fit(**data).warnings_}

    assert {"missing_outcomes_adjusted", "outcomes_extrapolated"} <= codes


@pytest.mark.parametrize(
    ("option", "change", "named"),
    [
        (None, lambda y, arm: y, "missing_outcomes='drop'"),
        ("adjust", lambda y, arm: y * np.nan, "missing in every row"),
        ("adjust", lambda y, arm: np.where(arm, y, np.nan), "'0' has too few patients with an"),
        ("adjust", lambda y, arm: np.where(arm, y, np.inf), "infinite"),
        ("impute", lambda y, arm: y, "'drop' or 'adjust'"),
    ],
)
def test_unusable_outcomes_are_refused_before_fitting(option, change, named):
    data = half_missing(100, 0)
    data["y"] = change(data["y"], data["treatment"])

    with pytest.raises(InvalidInputError, match=named):
        ELearner(missing_outcomes=option).check(**data)
