from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from elearn import ELearner
from elearn.effects.linear.efficient_equation import plug_in_equation
from elearn.effects.problem import EffectProblem
from elearn.numerics.moments import total
from elearn.simulation import PaperDesign
from elearn.simulation.paper import draw_arms
from tests.core.fits import plain_sample
from tests.core.plain import error_of, fit, literal_effects


def noisy_study(n_arms):
    return PaperDesign(n_covariates=7, n_arms=n_arms, heteroscedastic=True).draw(700)


@pytest.mark.parametrize("n_arms", [2, 3, 7])
def test_the_unpenalized_fit_solves_the_papers_literal_equation(n_arms):
    study = noisy_study(n_arms)
    known = {"propensities": study.propensity, "variances": study.variance}

    rule = fit(ELearner(penalty=None, treatment_free="zero"), study, **known)

    literal = literal_effects(study.X, study.y, study.treatment, *known.values())
    np.testing.assert_allclose(rule.effects(study.X), literal, atol=1e-7)


@pytest.mark.parametrize("n_arms", [2, 3, 7])
def test_the_literal_solution_is_the_fixed_point_of_the_penalizable_form(n_arms):
    study = noisy_study(n_arms)
    literal = literal_effects(study.X, study.y, study.treatment, study.propensity, study.variance)
    sample = plain_sample(study.X, study.y, study.treatment)

    def ordered(table):
        return table[sample.source_rows]

    means = (ordered(literal) - sample.center) / sample.scale
    equation = plug_in_equation(
        EffectProblem(sample, ordered(study.propensity), means, ordered(study.variance))
    )
    effects = sample.design @ equation.rule(total(equation.moments).solve()) @ sample.coding.T

    np.testing.assert_allclose(sample.scale * effects, ordered(literal), atol=1e-7)


@pytest.fixture(scope="module")
def confounded():
    """Strong confounding through a linear treatment-free effect."""
    study, rng = PaperDesign(n_covariates=5).draw(20_000), np.random.default_rng(0)
    propensity = softmax(study.X[:, :3], axis=1)
    arm, free = draw_arms(propensity, rng), study.X[:, :3] @ [2.0, -1.0, 1.0]
    y = free + study.effects[np.arange(len(arm)), arm] + rng.normal(size=len(arm))
    return replace(study, treatment=arm, y=y, propensity=propensity)


@pytest.mark.parametrize(
    "options", [{}, {"preset": "paper", "criterion": "loss"}, {"penalty": None}], ids=str
)
def test_either_nuisance_model_may_be_wrong_but_not_both(confounded, options):
    def error(propensity, treatment_free):
        learner = ELearner(
            propensity=propensity, treatment_free=treatment_free, variance="constant", **options
        ).set_params(basis="linear")
        return error_of(fit(learner, confounded), confounded)

    assert error("logistic", "mean") < 0.15
    assert error("randomized", "linear") < 0.15
    assert error("randomized", "mean") > 0.6


def test_the_default_fit_survives_a_wrong_propensity_model(confounded):
    assert error_of(fit(ELearner(propensity="randomized"), confounded), confounded) < 0.1


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_learning_the_variance_beats_ignoring_it(preset):
    designs = [PaperDesign(heteroscedastic=True, seed=seed) for seed in range(3)]
    studies = [design.draw(1000) for design in designs]

    def error(variance):
        learner = ELearner(preset=preset, variance=variance, criterion="loss")
        return np.mean([error_of(fit(learner, study), study) for study in studies])

    assert error(None) < 0.7 * error("constant")
