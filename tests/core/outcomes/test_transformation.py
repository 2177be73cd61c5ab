from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from benchmarks.outcomes.coverage import blinded
from benchmarks.outcomes.designs import irregular_censoring, proportional
from elearn import ELearner
from elearn.nuisance.risk.hazard import Hazard
from elearn.nuisance.risk.logistic import Logistic
from tests.core.fits import fitting_of

BOTH = ["event_model", "censoring_model"]


def prepared(study, horizon, measure=None, wrong=()):
    """The fitted sample, and its outcome in its own units."""
    learner = ELearner(horizon=horizon, measure=measure, basis="linear", n_folds=3)
    fitting = fitting_of(learner, study.X, study.time, treatment=study.treatment, event=study.event)
    with blinded(*wrong):
        sample = fitting.sample
    return sample, sample.center + sample.scale * sample.outcome


def textbook(time, event, others_time, others_event, horizon, worth):
    """Rubin and van der Laan's formula in whole units of time, with Kaplan-Meier's curves."""
    days = np.arange(horizon + 1)
    ended = others_time == days[:, None]
    at_risk, events = (others_time >= days[:, None]).sum(1), (ended & others_event).sum(1)
    event_free = np.cumprod(1 - events / at_risk)
    censoring = (ended & ~others_event).sum(1) / (at_risk - events)
    followed = np.cumprod(1 - censoring)

    def expected(day):
        later = worth(days[day + 1 :]) @ -np.diff(event_free[day:])
        return (later + worth(np.inf) * event_free[-1]) / event_free[day]

    if event or time >= horizon:
        last = min(time, horizon) - 1
        first = worth(time if event else np.inf) / (followed[last] if last >= 0 else 1)
    else:
        last, first = time, expected(time) / followed[time]
    return first - sum(expected(day) * censoring[day] / followed[day] for day in range(last + 1))


@pytest.mark.parametrize(
    ("measure", "worth"),
    [
        ("restricted_mean", lambda time: np.minimum(time, 5)),
        ("survival_probability", lambda time: 1.0 * (time > 5)),
    ],
)
def test_it_is_the_textbook_formula_with_ties(measure, worth):
    study = proportional(3).draw(300, 0)
    study = replace(study, time=(2 * study.time).astype(int))

    sample, found = prepared(study, 5, measure, wrong=BOTH)

    time, event = study.time[sample.source_rows], study.event[sample.source_rows]
    fold = np.searchsorted(sample.folds.bounds, np.arange(300), side="right")
    others = (fold != fold[:, None]) & (sample.arm == sample.arm[:, None])
    expected = [
        textbook(time[row], event[row], time[rest], event[rest], 5, worth)
        for row, rest in enumerate(others)
    ]
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("design", "wrong"),
    [
        (proportional(2), ["event_model"]),
        (proportional(2), ["censoring_model"]),
        (irregular_censoring(2), ["event_model"]),
        (proportional(2), BOTH),
    ],
)
def test_it_has_the_uncensored_mean_unless_both_curves_are_wrong(design, wrong):
    study = design.draw(5000, 0)

    sample, found = prepared(study, 2.5, wrong=wrong)

    error = found - np.minimum(study.uncensored[sample.source_rows], 2.5)
    standard_errors = abs(error.mean()) / error.std() * np.sqrt(5000)
    assert standard_errors > 6 if len(wrong) == 2 else standard_errors < 3


def test_a_small_arm_keeps_its_curves_when_only_some_rows_are_fitted(monkeypatch):
    study = proportional(2).draw(3000, 0)
    study = replace(study, treatment=np.where(np.arange(3000) % 50, 0, 1))
    sample, from_all = prepared(study, 2.0, wrong=BOTH)
    monkeypatch.setattr("elearn.nuisance.risk.scores._MAX_ROWS", 150)

    _, from_some = prepared(study, 2.0, wrong=BOTH)

    small = sample.arm == 1
    np.testing.assert_allclose(from_some[small], from_all[small])
    assert not np.allclose(from_some[~small], from_all[~small])


def test_the_working_variance_follows_the_noise_that_censoring_adds():
    study = proportional(2).draw(3000, 0)
    lost = np.random.default_rng(0).exponential(np.where(study.X[:, 5] > 0, 1.2, 100))
    event = study.uncensored <= lost
    study = replace(study, time=np.minimum(study.uncensored, lost), event=event)

    sample, found = prepared(study, 2.5, "survival_probability")

    X = study.X[sample.source_rows]
    squared = (found - sample.received(proportional(2).truth(X, "survival_probability"))) ** 2
    predicted = sample.received(sample.traits.variance) * sample.scale**2
    for half in (X[:, 5] > 0, X[:, 5] <= 0):
        assert predicted[half].mean() == pytest.approx(squared[half].mean(), rel=0.25)
    assert predicted[X[:, 5] > 0].mean() > 2 * predicted[X[:, 5] <= 0].mean()


def tied_hazard(rng):
    n_passed = rng.integers(0, 7, 400)
    return Hazard.of(
        rng.integers(0, 2, 400), 2, n_passed, (n_passed < 6) & (rng.random(400) < 0.7), 6
    )


def test_a_baseline_maximizes_the_likelihood_of_its_tied_step():
    rng = np.random.default_rng(0)
    hazard = tied_hazard(rng)
    scores, weight = rng.normal(size=hazard.at_risk.shape), rng.random(400)
    risk, own = np.exp(scores[:, hazard.period[4]]), weight * (hazard.arm == 1)
    failed, passed = own * hazard.failed * (hazard.n_passed == 4), own * (hazard.n_passed > 4)

    best = minimize_scalar(
        lambda b: b * passed @ risk - failed @ np.log(1 - np.exp(-b * risk)), bounds=(1e-3, 5)
    )

    assert hazard.baselines(scores, weight)[1, 4] == pytest.approx(best.x, rel=1e-3)


@pytest.mark.parametrize(
    "make", [tied_hazard, lambda rng: Logistic(rng.integers(0, 2, 400), 2, rng.random(400) < 0.3)]
)
def test_a_likelihood_descends_as_it_says(make):
    rng = np.random.default_rng(0)
    likelihood, weight = make(rng), rng.random(400)
    scores, direction = rng.normal(size=(2, *likelihood.at_risk.shape))

    before, after = (likelihood(scores + step * direction, weight).loss for step in (-1e-3, 1e-3))

    descent = likelihood(scores, weight).descent
    assert (before - after) / 2e-3 == pytest.approx((descent * direction).sum(), rel=1e-3)
