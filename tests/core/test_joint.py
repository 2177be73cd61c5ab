"""A blank's plausible values, against distributions whose conditionals are known."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit, softmax
from scipy.stats import norm

from elearn.features.encoding import learn_encoding
from elearn.features.joint.completion import Completer
from elearn.features.joint.distribution import JointDistribution
from elearn.features.joint.learning import learn_joint
from elearn.features.joint.stand_in import independent_covariates
from elearn.features.schema import Covariate
from elearn.numerics.mixtures import mixed_intervals

N = 5000
NAN = np.nan


def described(codes, levels=()):
    """`levels` maps a category's column to its number of levels."""
    covariates = []
    for at, column in enumerate(codes.T):
        known = column[~np.isnan(column)]
        facts = {"type": "numeric", "typical": np.median(known)}
        facts |= {"minimum": known.min(), "maximum": known.max()}
        if at in levels:
            names = [*"abcdef"[: levels[at]]]
            facts = {"type": "categorical", "typical": names[0], "levels": names}
        n_missing = len(column) - len(known)
        covariates.append(Covariate(name=f"x{at}", modifier=True, n_missing=n_missing, **facts))
    encoding = learn_encoding(covariates, codes, lambda rows: np.array([rows.sum()]), "linear")
    return covariates, encoding.terms


def learned(codes, levels=(), weight=None, patient=None):
    covariates, terms = described(codes, levels)
    weight = np.ones(len(codes)) if weight is None else weight
    patient = np.arange(len(codes)) if patient is None else patient
    joint = learn_joint(covariates, terms, codes, weight, patient)
    joint.check(covariates)
    return joint, covariates


def completed(joint, covariates, patient):
    """The completions (M, covariates) and their weights."""
    (found,) = Completer(joint, covariates, range(len(covariates)))(np.array([patient], float))
    return found.codes[0], found.weights[0]


def moments(codes, weights):
    return weights @ codes, np.cov(codes.T, aweights=weights, bias=True)


COVARIANCE = np.array(
    [[1, 0.7, 0.5, -0.3], [0.7, 1, 0.6, 0], [0.5, 0.6, 1, 0.2], [-0.3, 0, 0.2, 1]]
)


@pytest.mark.parametrize("blank", [[1], [0, 2], [0, 1, 2], [0, 1, 2, 3]], ids=str)
def test_normal_blanks_have_their_conditional_mean_and_covariance(blank):
    codes = np.random.default_rng(0).multivariate_normal(np.zeros(4), COVARIANCE, N)
    patient, known = np.array([1.0, -0.5, 0.8, 1.5]), np.setdiff1d(range(4), blank)
    patient[blank] = NAN
    slopes = np.linalg.solve(COVARIANCE[known][:, known], COVARIANCE[known][:, blank])

    mean, covariance = moments(*completed(*learned(codes), patient))

    np.testing.assert_allclose(mean[blank], patient[known] @ slopes, atol=0.07)
    left = COVARIANCE[blank][:, blank] - COVARIANCE[blank][:, known] @ slopes
    np.testing.assert_allclose(covariance[blank][:, blank], left, atol=0.1)
    np.testing.assert_allclose(mean[known], patient[known])


def test_a_skewed_blank_stays_skewed():
    z = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], N)

    codes, weights = completed(*learned(np.exp(z)), [np.exp(1.0), NAN])

    assert codes[:, 1].min() > 0
    assert weights @ codes[:, 1] == pytest.approx(np.exp(0.6 + 0.64 / 2), rel=0.06)


@pytest.mark.parametrize("x", [-1.0, 0.5, 1.5])
def test_a_blank_category_has_its_chances_by_bayes_rule(x):
    rng, shares, means = np.random.default_rng(2), np.array([0.6, 0.3, 0.1]), np.array([0, 1, -0.7])
    level = rng.choice(3, N, p=shares)
    joint, covariates = learned(np.column_stack([level, rng.normal(means[level])]), {0: 3})

    codes, weights = completed(joint, covariates, [NAN, x])

    chances = np.bincount(codes[:, 0].astype(int), weights)
    np.testing.assert_allclose(chances, softmax(np.log(shares) - (x - means) ** 2 / 2), atol=0.03)
    assert moments(*completed(joint, covariates, [1, NAN]))[0][1] == pytest.approx(1, abs=0.07)


def test_a_value_that_training_lacked_mostly_in_one_kind_of_patient_is_still_predicted():
    rng = np.random.default_rng(3)
    codes = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], N)
    codes[rng.random(N) < expit(2 * codes[:, 0]), 1] = NAN

    mean, covariance = moments(*completed(*learned(codes), [0.5, NAN]))

    assert (mean[1], covariance[1, 1]) == pytest.approx((0.4, 0.36), abs=0.1)


def test_sampling_weights_count():
    flag = np.arange(1000.0) % 2

    codes, weights = completed(*learned(flag[:, None], weight=1 + 2 * flag), [NAN])

    assert dict(zip(codes[:, 0], weights, strict=True)) == pytest.approx({0: 0.25, 1: 0.75})


@pytest.mark.parametrize(("n_patients", "n_visits"), [(12, 1), (60, 8), (2000, 1)])
def test_no_patients_own_value_is_stored(n_patients, n_visits):
    values = np.random.default_rng(4).lognormal(size=(n_patients, 3))
    patient = np.arange(n_patients).repeat(n_visits)

    joint, _ = learned(values[patient], patient=patient)

    assert len(joint.marginals) == 3
    for each in joint.marginals:
        assert not np.isclose(values[:, [each.covariate]], each.codes, rtol=1e-9).any()
        assert min(each.shares) * n_patients > 4.99


def test_a_model_without_a_joint_distribution_gets_its_marginals_from_its_terms():
    rng = np.random.default_rng(5)
    codes = np.column_stack(
        [rng.gamma(2, size=N), rng.random(N) < 0.3, rng.choice(3, N, p=[0.5, 0.3, 0.2])]
    )
    covariates, terms = described(codes, {2: 3})

    joint = independent_covariates(covariates, terms, N)

    for at in range(3):
        filled, weights = completed(joint, covariates, np.where(np.arange(3) == at, NAN, 1))
        ends = np.quantile(filled[:, at], [0.05, 0.95], weights=weights, method="inverted_cdf")
        np.testing.assert_allclose(ends, np.quantile(codes[:, at], [0.05, 0.95]), atol=0.35)
        assert weights @ filled[:, at] == pytest.approx(codes[:, at].mean(), abs=0.05)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda joint: joint["marginals"][0].update(covariate=7), "covariate of its own"),
        (lambda joint: joint["marginals"][0]["shares"].pop(), "one share for each"),
        (lambda joint: joint["marginals"][0].update(codes=[0, 1e9], shares=[1, 1]), "not match"),
        (lambda joint: joint["covariance"].pop(), "lower triangle"),
    ],
)
def test_a_damaged_distribution_is_refused(damage, cause):
    joint, covariates = learned(np.random.default_rng(6).normal(size=(100, 2)))
    damage(stored := json.loads(joint.model_dump_json()))

    with pytest.raises(ValueError, match=cause):
        JointDistribution.model_validate(stored).check(covariates)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
@pytest.mark.parametrize("spacing", [0.01, 1, 100])
def test_a_mixtures_interval_is_its_quantiles(level, spacing):
    rng = np.random.default_rng(7)
    center, sd = spacing * rng.normal(size=(20, 6, 1)), rng.lognormal(size=(20, 6, 1))
    weights, (low, high) = rng.dirichlet(np.ones(6), 20), norm.interval(level, center, sd)

    found = mixed_intervals(low, high, weights, level)[:, :, 0]

    def quantile(row, share):
        parts = center[row, :, 0], sd[row, :, 0]
        return brentq(lambda x: weights[row] @ norm.cdf(x, *parts) - share, -1e4, 1e4)

    tails = (1 - level) / 2, (1 + level) / 2
    np.testing.assert_allclose(
        found, [[quantile(r, p) for r in range(20)] for p in tails], atol=1e-5
    )
