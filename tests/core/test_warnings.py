from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from elearn import ELearner
from elearn.simulation import PaperDesign
from elearn.simulation.paper import draw_arms
from tests.core.plain import codes_of, fit

STUDY = PaperDesign().draw(1200)
NOISE = np.random.default_rng(0).normal(size=1200)


def with_column(values):
    return replace(STUDY, X=np.column_stack([STUDY.X, values]))


def test_a_clean_study_has_no_warning():
    rule = fit(ELearner(), STUDY)

    assert rule.warnings_ == []
    assert rule.diagnostics_.precision_gain == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("column", "code"),
    [
        (np.ones(1200), "constant_covariate"),
        (2 * STUDY.X[:, 0] + 1, "duplicate_covariate"),
        (STUDY.X[:, 0] - STUDY.X[:, 1], "collinear_covariate"),
        (np.arange(1200) < 2, "rare_level"),
        (np.where(NOISE > 1, np.nan, NOISE), "missing_values"),
        (STUDY.y + NOISE / 20, "covariate_determines_outcome"),
        ((STUDY.treatment == 0) + NOISE / 20, "covariate_determines_treatment"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_troubled_column_is_named(column, code):
    rule = fit(ELearner(), with_column(column))

    assert any("'x10'" in each.message for each in rule.warnings_ if each.code == code)
    assert np.isfinite(rule.effects(with_column(column).X)).all()


def test_weighting_balances_a_confounded_study():
    rule = fit(ELearner(), STUDY)

    first = rule.diagnostics_.balance[0]
    means = [STUDY.X[STUDY.treatment == arm, 0].mean() for arm in range(3)]
    assert first.before == pytest.approx(np.ptp(means) / STUDY.X[:, 0].std())
    assert first.after < first.before / 3


def test_a_study_wrongly_called_randomized_is_unbalanced():
    assert "imbalance" in codes_of(fit(ELearner(propensity="randomized"), STUDY))


def test_wrong_allocation_probabilities_are_noticed():
    rule = fit(ELearner(propensity={0: 0.6, 1: 0.2, 2: 0.2}), STUDY)

    assert "propensity_mismatch" in codes_of(rule)


def test_poor_overlap_is_measured_and_reaches_the_patient():
    arm = draw_arms(softmax(3 * STUDY.X[:, :3], axis=1), np.random.default_rng(0))

    rule = fit(ELearner(), replace(STUDY, treatment=arm))

    assert "poor_overlap" in codes_of(rule)
    assert all(each.n_clipped > 100 for each in rule.diagnostics_.overlap)
    answer = rule.model_.recommend({f"x{at}": 2 * (at == 0) for at in range(10)})
    assert "low_propensity" in {each["code"] for each in answer["warnings"]}


def test_the_effective_sample_size_is_kishs():
    rule = fit(ELearner(), STUDY, propensities=STUDY.propensity)

    weight = 1 / STUDY.propensity[STUDY.treatment == 1, 1]
    expected = weight.sum() ** 2 / (weight**2).sum()
    assert rule.diagnostics_.overlap[1].effective_sample_size == pytest.approx(expected)


def test_what_drives_the_variance_is_found():
    rule = fit(ELearner(), replace(STUDY, y=STUDY.y + 2 * np.exp(STUDY.X[:, 7]) * NOISE))

    assert rule.diagnostics_.variance_drivers[0].covariate == "x7"
    assert rule.diagnostics_.precision_gain > 2


def test_a_curved_effect_is_a_warning_until_the_basis_bends():
    bend = (STUDY.treatment == 0) * np.abs(STUDY.X[:, 7])
    curved = replace(STUDY, y=STUDY.y + 2 * bend)

    assert [each.covariate for each in fit(ELearner(basis="linear"), curved).warnings_] == ["x7"]
    assert fit(ELearner(basis="spline"), curved).warnings_ == []


def test_a_small_trial_with_few_events_says_so():
    small = PaperDesign(n_covariates=5, n_arms=2).draw(30)

    rule = fit(ELearner(), replace(small, y=small.y > 1))

    assert {"small_arm", "few_events"} <= codes_of(rule)
