from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from elearn import ELearner, evaluate
from elearn.evaluation.means import Mean
from elearn.evaluation.scores import Scores
from elearn.evaluation.value import gain_between
from elearn.nuisance.fits import Nuisances, OutcomeFit, PropensityFit
from tests.core.fits import fitting_of
from tests.core.questions.studies import draw, near, width


def positive_part(mean):
    """Of a normal with this mean and a deviation of one."""
    return mean * norm.cdf(mean) + norm.pdf(mean)


@pytest.mark.parametrize("sign", [1, -1], ids=["maximize", "minimize"])
def test_values_and_the_verdict_are_net_of_costs(study, sign):
    """At this cost the old arm is the better one for everybody, and the new for 31%."""
    signed, other = study._replace(y=sign * study.y), draw(seed=1)
    rule = signed.fit(costs={"new": 1}, direction="maximize" if sign > 0 else "minimize")

    external = evaluate(rule, other.X, sign * other.y, treatment=other.arm)

    for found in (rule.evaluation_, external):
        assert (found.conclusion, found.best_fixed_treatment) == ("gain", "old")
        assert "net of costs" in found.verdict
        assert near(found.gain_over_best_fixed, positive_part(-0.5))
        assert near(found.value, sign * positive_part(-0.5))
        assert near(found.ipw_value, sign * positive_part(-0.5))
        assert near(found.value_before_costs, sign * (positive_part(-0.5) + norm.cdf(-0.5)))
        assert near(found.observed, sign * -0.25)
        assert near(found.arms[0].value, sign * -0.5)


def test_an_arm_that_is_never_worth_its_cost_leaves_nothing_to_gain(study):
    found = study.fit(costs={"new": 50}).evaluation_

    assert found.verdict.endswith("'old', net of costs: the rule does just that.")


@pytest.fixture(scope="module")
def sample():
    X, y, arm, _ = draw(400)
    return fitting_of(ELearner(basis="linear"), X, y, treatment=arm).sample


def gain_of_arm_one(sample, rng, *, effect, predicted, spread):
    """In a fair trial where the outcome model also misses a level of 5 in the noisy rows."""
    arm = rng.integers(2, size=400)
    outcome = 5 * (spread > 1) + arm * effect + spread * rng.normal(size=400)
    nuisances = Nuisances(
        PropensityFit(np.full((400, 2), 0.5), None),
        OutcomeFit(np.outer(predicted, [0, 1]), None),
        np.outer(spread**2, [1, 1]),
    )
    scores = Scores(replace(sample, arm=arm, outcome=outcome, scale=1.0), nuisances)
    return gain_between(scores, np.ones(400, int), np.zeros(400, int))


def test_a_few_wild_rows_do_not_drown_a_gain(sample):
    rng, effect = np.random.default_rng(0), np.full(400, 0.5)
    spread = np.where(np.arange(400) < 20, 50.0, 1.0)

    gains = [
        gain_of_arm_one(sample, rng, effect=effect, predicted=0 * effect, spread=spread)
        for _ in range(100)
    ]

    assert np.mean([each.ci_low <= 0.5 <= each.ci_high for each in gains]) >= 0.93
    assert np.mean([each.ci_low > 0 for each in gains]) > 0.9
    assert np.median([*map(width, gains)]) < 1  # undamped, it is about 4.4


def test_a_plain_harm_to_the_noisy_rows_is_not_damped_away(sample):
    rng, is_noisy = np.random.default_rng(0), np.arange(400) < 80
    effect, spread = np.where(is_noisy, -12.0, 1.0), np.where(is_noisy, 12.0, 1.0)

    gains = [
        gain_of_arm_one(sample, rng, effect=effect, predicted=np.ones(400), spread=spread)
        for _ in range(100)
    ]

    assert np.mean([each.ci_low > 0 for each in gains]) <= 0.05


def test_the_interval_of_a_skewed_mean_covers(sample):
    draws = np.random.default_rng(0).lognormal(0, 1.4, size=(1000, 400))
    means, truth = [Mean.of(sample, each) for each in draws], np.exp(1.4**2 / 2)

    def coverage(intervals):
        return np.mean([low <= truth <= high for _, low, high in intervals])

    assert coverage(map(Mean.ends, means)) < 0.93 <= coverage(map(Mean.skewed_ends, means))
