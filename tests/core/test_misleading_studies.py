"""Studies that tempt a fit toward the wrong modifier, the wrong shape or the wrong sign."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from elearn import ELearner, evaluate, make_learner
from tests.core import hard_studies
from tests.core.hard_studies import noise_grows_with_the_mean, pilot_phase, sure_and_wrong
from tests.core.plain import codes_of, fit


def contrast(rule, X):
    return 2 * rule.effects(X)[:, 1]


@pytest.mark.parametrize(
    "options", [{}, {"basis": "boosted"}, {"method": "q_learning"}], ids=lambda each: str(each)
)
def test_a_blank_that_seems_to_reverse_the_effect_only_adjusts_for_confounding(options):
    """The pilot's effect is 2.5 standard errors off, and the crude comparison gives nothing."""
    study = pilot_phase(0, harm=0.33)

    rule = fit(make_learner(**options), study)

    blank = study.X.filter(study.at_risk)
    filled = contrast(rule, blank.with_columns(x1=0.0))
    assert contrast(rule, blank).mean() == pytest.approx(filled.mean(), abs=0.03)
    assert filled.mean() == pytest.approx(0.27, abs=0.1)
    assert rule.average_effects_[0].estimate == pytest.approx(0.27, abs=0.08)


def test_a_blank_that_plainly_reverses_the_effect_modifies_it():
    study = pilot_phase(0, harm=1.3)

    found = contrast(fit(ELearner(), study), study.X)

    assert found[study.at_risk].mean() == pytest.approx(-1.0, abs=0.25)
    assert found[~study.at_risk].mean() == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize("kind", ["amount", "count"])
def test_noise_that_grows_with_the_mean_forces_no_curve(kind):
    study = noise_grows_with_the_mean(kind, 0)

    rule, linear = (fit(ELearner(basis=basis), study) for basis in ("auto", "linear"))

    def error(each):
        return np.sqrt(np.mean((contrast(each, study.X) - study.contrast) ** 2))

    assert rule.shape_.kind == "linear"
    assert error(rule) < 1.25 * error(linear)


@pytest.mark.parametrize(("kind", "sign", "shift"), [("amount", 1, 100), ("count", -1, 4.5)])
def test_a_shift_leaves_an_outcome_that_was_declared_numeric_alone(kind, sign, shift):
    study = noise_grows_with_the_mean(kind, 1)

    rules = [
        fit(ELearner(outcome_type="numeric"), study._replace(y=sign * study.y + each))
        for each in (0, shift)
    ]

    before, after = ([each.effects(study.X), *each.effect_intervals(study.X)] for each in rules)
    np.testing.assert_allclose(after, before, atol=1e-6)


@pytest.mark.parametrize("kind", hard_studies.SICK_EITHER_WAY)
def test_no_answer_is_clear_while_the_arms_differ_in_prognosis(kind):
    study = hard_studies.curved_confounding(kind, 0)

    rule = fit(ELearner(), study)

    [warning] = [each for each in rule.warnings_ if each.code == "prognostic_imbalance"]
    assert "patients on '1' had a worse prognosis than those on '0'" in warning.message
    assert not sure_and_wrong(rule.model_, study)[1].any()
    external = evaluate(rule, study.X, study.y, treatment=study.treatment)
    assert "prognostic_imbalance" in {each.code for each in external.warnings}


def test_either_of_two_joint_conditions_does_not_turn_the_average_effect():
    study = hard_studies.curved_confounding("product or gap", 1)

    [effect] = fit(ELearner(), study).average_effects_

    assert 0 < effect.ci_low < 0.3 < effect.ci_high


@pytest.mark.parametrize("kind", hard_studies.SICK_EITHER_WAY)
def test_adding_what_the_prescribers_went_by_restores_the_advice(kind):
    study = hard_studies.curved_confounding(kind, 0)
    sick = hard_studies.SICK_EITHER_WAY[kind](study.X.to_numpy())
    study = study._replace(X=study.X.with_columns(sick=pl.Series(1.0 * sick)))

    rule = fit(ELearner(), study)

    wrong, clear = sure_and_wrong(rule.model_, study)
    assert "prognostic_imbalance" not in codes_of(rule)
    assert (wrong.mean(), clear.mean() > 0.3) == (0, True)


def test_strong_confounding_that_the_propensity_follows_withholds_nothing():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 12))
    severity = X.sum(axis=1) / 3
    arm = rng.random(3000) < expit(1.2 * severity)

    rule = ELearner().fit(X, 0.3 * arm - 3 * severity + rng.normal(size=3000), treatment=arm)

    assert "prognostic_imbalance" not in codes_of(rule)
