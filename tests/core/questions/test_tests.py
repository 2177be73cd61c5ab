"""The tests of heterogeneity and interaction, on true nuisance models, which cost nothing."""

from dataclasses import replace

import numpy as np
import pytest

from elearn import ELearner
from elearn.data.groupings import Grouping
from elearn.evaluation.heterogeneity import heterogeneity
from elearn.evaluation.scores import Scores
from elearn.evaluation.subgroups import subgroup_effects
from elearn.nuisance.fits import Nuisances, OutcomeFit, PropensityFit
from tests.core.fits import fitting_of

N_PATIENTS, VISITS, N_ARMS = 200, 3, 3


@pytest.fixture(scope="module")
def sample():
    """Weighted patients with three rows each."""
    rng, patient = np.random.default_rng(0), np.arange(N_PATIENTS).repeat(VISITS)
    X = rng.normal(size=(N_PATIENTS, 4))[patient] + 0.3 * rng.normal(size=(len(patient), 4))
    known = {"patient_id": patient, "sample_weight": rng.uniform(1, 3, N_PATIENTS)[patient]}
    y = rng.normal(size=len(patient))
    return fitting_of(ELearner(basis="linear"), X, y, treatment=patient % N_ARMS, **known).sample


def scores_for(sample, effect, rng):
    """Arms dealt afresh. The last gains `effect`, which the outcome model does not know."""
    arm = rng.integers(N_ARMS, size=N_PATIENTS)[sample.patient]
    noise = rng.normal(size=N_PATIENTS)[sample.patient] + 0.3 * rng.normal(size=sample.n_rows)
    drawn = replace(sample, arm=arm, outcome=noise + (arm == N_ARMS - 1) * effect)
    shape = (sample.n_rows, N_ARMS)
    propensity = PropensityFit(np.full(shape, 1 / N_ARMS), None)
    return Scores(drawn, Nuisances(propensity, OutcomeFit(np.zeros(shape), None)))


def test_constant_effects_seldom_raise_an_alarm(sample):
    rng, p_values = np.random.default_rng(1), []
    groupings = [Grouping("x", ["a", "b"], 1 * (each > 0)) for each in sample.design.T[1:3]]
    for _ in range(200):
        scores = scores_for(sample, 1.0, rng)
        rule = sample.design[:, 1:] @ rng.normal(size=(4, N_ARMS))
        adjusted = [each.adjusted_p_value for each in subgroup_effects(scores, groupings, 0)]
        p_values.append([heterogeneity(scores, rule).p_value, min(adjusted)])

    assert (np.mean(np.array(p_values) < 0.05, axis=0) <= 0.07).all()
    assert (np.mean(np.array(p_values) < 0.5, axis=0) > 0.2).all()


@pytest.mark.parametrize("shape", ["step", "bend", "product"])
def test_effects_of_each_shape_are_found(sample, shape):
    first, second = sample.design.T[1:3]
    effect = {
        "step": 2 * np.sign(first),
        "bend": 3 * np.abs(first),
        "product": 2 * np.sign(first * second),
    }
    rule = np.outer(effect[shape], [0, 0, 1]) * (shape == "product")

    found = heterogeneity(scores_for(sample, effect[shape], np.random.default_rng(2)), rule)

    assert found.p_value < 0.01
    assert found.verdict.startswith("The treatments' effects differ")
