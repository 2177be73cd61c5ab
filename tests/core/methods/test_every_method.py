from dataclasses import replace

import numpy as np
import pytest

from elearn import FittedModel, InvalidInputError, compare, make_learner
from elearn.methods import METHODS
from elearn.simulation import PaperDesign
from tests.core.plain import error_of, fit

TWO_ARMS_ONLY = {"g_estimation", "a_learning", "dwols", "owl", "rwl", "earl"}
RULE_ONLY = {"owl", "rwl", "earl", "policy_tree"}
TWO, THREE = (PaperDesign(n_covariates=5, n_arms=k).draw(2000) for k in (2, 3))


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("method", METHODS)
def test_a_known_rule_is_recovered_stored_and_served(method, preset):
    """The second arm is better, and so lower, exactly where x0 is above 0.3."""
    benefit = (2 * TWO.treatment - 1) * (TWO.X[:, 0] - 0.3)
    noise = np.random.default_rng(0).normal(size=2000)
    study = replace(TWO, y=TWO.X[:, 1] / 2 - benefit + noise)

    rule = fit(make_learner(method, preset=preset, direction="minimize"), study)

    assert np.mean(rule.predict(TWO.X) == (TWO.X[:, 0] > 0.3)) > 0.9
    assert rule.evaluation_.conclusion == "gain"
    assert rule.evaluation_.arms[1].share_recommended == rule.predict(TWO.X).mean()
    stored = FittedModel.from_json(rule.model_.to_json())
    answer = stored.recommend({"x0": 1.3, "x1": 0, "x2": 0, "x3": 0, "x4": 0})
    assert answer["recommended"] == "1"
    effect = (
        None if method in RULE_ONLY else pytest.approx(-1, abs=0.6 if preset == "paper" else 0.2)
    )
    assert answer["treatments"][1]["effect"] == effect


@pytest.mark.parametrize("method", sorted(METHODS.keys() - TWO_ARMS_ONLY - RULE_ONLY))
def test_effects_are_recovered_for_three_arms(method):
    assert error_of(fit(make_learner(method), THREE), THREE) < 0.2


@pytest.mark.parametrize("method", sorted(TWO_ARMS_ONLY))
def test_a_method_for_two_arms_refuses_three(method):
    with pytest.raises(InvalidInputError, match="compares two arms, and the treatment has 3"):
        fit(make_learner(method), THREE)


def test_effects_are_never_invented():
    rule = fit(make_learner("owl", penalty=0.1), TWO)

    assert rule.model_.coefficients() == []
    with pytest.raises(InvalidInputError, match="no effects"):
        rule.effects(TWO.X)


def test_an_option_that_a_method_has_no_use_for_is_refused():
    with pytest.raises(InvalidInputError, match="q_learning takes no variance"):
        make_learner("q_learning", variance="forest")


@pytest.mark.parametrize(("shape", "basis"), [("cubic", "cubic"), ("exponential", "spline")])
def test_a_curved_basis_follows_the_nonlinear_designs(shape, basis):
    study = PaperDesign(shape=shape).draw(2000)

    def misclassification(basis):
        return study.misclassification(fit(make_learner(basis=basis), study).predict(study.X))

    assert misclassification(basis) < 0.75 * misclassification("linear")


def test_a_covariates_terms_leave_the_rule_together():
    rule = fit(make_learner(basis="cubic", penalty=0.03), PaperDesign(shape="cubic").draw(1000))

    kept = {}
    for each in rule.model_.coefficients():
        kept.setdefault(each.covariate, set()).add(each.standardized != 0)
    assert {frozenset(each) for each in kept.values()} == {frozenset([True]), frozenset([False])}


def test_a_comparison_pairs_methods_on_the_same_folds():
    learners = {
        "first": make_learner(),
        "twin": make_learner(),
        "stump": make_learner("policy_tree", depth=1, preset="paper"),
    }

    found = compare(learners, THREE.X, THREE.y, treatment=THREE.treatment)

    twins, against_stump, _ = (each.gain for each in found.differences)
    values = [each.evaluation.value.estimate for each in found.methods]
    assert (twins.ci_low, twins.ci_high) == (0, 0)
    assert against_stump.ci_low > 0
    assert against_stump.estimate == pytest.approx(values[0] - values[2])
    compared, alone = found.methods[0].evaluation, fit(make_learner(n_folds=10), THREE).evaluation_
    words = {"verdict": True, "verdict_parts": {"who_gains_most"}}  # a comparison does not say who
    assert compared.model_dump(exclude=words) == alone.model_dump(exclude=words)


def test_compared_methods_must_agree_on_the_direction():
    learners = {"up": make_learner(), "down": make_learner(direction="minimize")}

    with pytest.raises(InvalidInputError, match="share one direction"):
        compare(learners, TWO.X, TWO.y, treatment=TWO.treatment)
