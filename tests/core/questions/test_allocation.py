import numpy as np
import polars as pl
import pytest

from elearn import FittedModel, InvalidInputError
from tests.core.questions.studies import draw, near

COHORT = draw(200, seed=1).X


def best_rows(benefit, count):
    return set(np.argsort(-benefit)[:count])


def test_scarce_places_go_to_those_who_benefit_most(rule):
    benefit = -np.diff(rule.effects(COHORT))[:, 0]

    found = rule.allocate(COHORT, capacity={"new": 30})

    assert set(np.flatnonzero(found.treatments == "new")) == best_rows(benefit, 30)
    assert (found.counts, found.spend, found.baseline) == ({"new": 30, "old": 170}, None, "old")
    assert found.expected_gain == pytest.approx(np.sort(benefit)[-30:].sum() / 200)
    assert found.expected_gain_without_limits == pytest.approx(benefit.clip(0).mean())


def test_a_budget_is_spent_net_of_costs_and_in_the_right_direction(study):
    rule = study._replace(y=-study.y).fit(direction="minimize", costs={"new": 1})
    benefit, prices = np.diff(rule.effects(COHORT))[:, 0] - 1, {"new": 25, "old": 5}

    tight, ample = (rule.allocate(COHORT, budget=each, prices=prices) for each in (1210, 4000))

    assert set(np.flatnonzero(tight.treatments == "new")) == best_rows(benefit, 10)
    assert tight.spend == 1200
    assert tight.expected_gain == pytest.approx(np.sort(benefit)[-10:].sum() / 200)
    assert (ample.treatments == rule.predict(COHORT)).all()
    assert ample.spend < 4000


def test_the_curve_follows_the_true_gain_at_each_spend(rule):
    best_first = np.sort(draw(100_000, seed=2).effect)[::-1].cumsum() / 100_000

    curve = FittedModel.from_json(rule.model_.to_json()).gain_curve({"new": 12, "old": 2})

    first, *others = curve.points
    assert (curve.baseline, first.spend, first.gain.estimate) == ("old", 2, 0)
    assert others[-1].spend == pytest.approx(2 + 10 * 0.69, abs=0.5)
    assert all(near(p.gain, best_first[int((p.spend - 2) * 10_000)], 0.25) for p in others)


def test_the_curve_gives_an_overfitted_rule_no_credit():
    """On its own rows, such a rule would seem to gain about 0.2."""
    gains = []
    for seed in range(6):
        study, rng = draw(300, seed), np.random.default_rng(seed + 100)
        noise = study._replace(X=rng.normal(size=(300, 25)), y=rng.normal(size=300))
        rule = noise.fit(penalty=None, propensity="randomized", variance="constant")
        gains.append(rule.gain_curve().points[10].gain.estimate)

    assert abs(np.mean(gains)) < 0.08


def test_ties_and_unsupported_patients_are_named(rule):
    cohort = COHORT[[0] * 4].with_columns(age=pl.Series([2.0, 2.0, 2.0, 40.0]))

    found = rule.allocate(cohort, capacity={"new": 2})

    assert found.treatments.tolist() == ["new", "old", "old", "new"]
    assert found.unsupported.tolist() == [False, False, False, True]
    assert [each.code for each in found.warnings] == ["unsupported_patients", "tied_patients"]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({}, "Give a capacity"),
        ({"budget": 5}, "needs prices"),
        ({"capacity": {"newer": 5}}, "may name each treatment once"),
        ({"capacity": {"new": 5, "NEW": 6}}, "may name each treatment once"),
        ({"capacity": {"new": 0.2}}, "whole numbers"),
        ({"capacity": {"new": -1}}, "from 0"),
        ({"capacity": [5, 5]}, "must map"),
        ({"budget": float("nan"), "prices": {"new": 1}}, "from 0"),
        ({"capacity": {"new": 50, "old": 100}}, "150 places for 200 patients"),
        ({"budget": 99, "prices": {"new": 1}, "capacity": {"old": 100}}, "costs 100, and the"),
    ],
)
def test_limits_that_cannot_work_are_refused_with_the_cause(rule, limits, cause):
    with pytest.raises(InvalidInputError, match=cause):
        rule.allocate(COHORT, **limits)


def test_a_rule_without_effects_cannot_rank_patients():
    with pytest.raises(InvalidInputError, match="no effects"):
        draw(200).fit("policy_tree").allocate(COHORT, capacity={"new": 5})
