"""Competing events and late entry, against plain second implementations and known truths."""

import numpy as np
import pytest

from benchmarks.outcomes import several
from benchmarks.outcomes.coverage import blinded
from elearn import ELearner, FittedModel, InvalidInputError, evaluate
from elearn.nuisance.risk.hazard import Hazard
from elearn.outcomes.survival.kaplan_meier import KaplanMeier
from tests.core.fits import fitting_of

HORIZON = several.HORIZON
QUICK = {"horizon": HORIZON, "basis": "linear", "n_folds": 3}


def plain_incidence(time, cause, start, weight, until):
    free, risk = 1.0, 0.0
    for moment in np.unique(time[time <= until]):
        at_risk = weight[(start < moment) & (moment <= time)].sum()
        risk += free * weight[(time == moment) & (cause == 1)].sum() / at_risk
        free *= 1 - weight[(time == moment) & (cause > 0)].sum() / at_risk
    return risk


def test_the_incidence_and_its_error_are_aalen_johansens_and_the_jackknifes():
    rng = np.random.default_rng(0)
    start = rng.integers(0, 3, 60).astype(float)
    time, cause, weight = start + rng.integers(1, 8, 60), rng.integers(0, 3, 60), rng.random(60)
    estimator = KaplanMeier(time, cause == 1, weight, np.arange(60), ended=cause > 0, start=start)

    found = estimator.event_free_after(6)

    risk = plain_incidence(time, cause, start, weight, 6)
    nudged = [plain_incidence(time, cause, start, weight * (1 + 1e-6 * e), 6) for e in np.eye(60)]
    assert 1 - found.estimate == pytest.approx(risk)
    assert found.standard_error == pytest.approx(1e6 * np.linalg.norm(nudged - risk), rel=1e-4)
    lost = sum(plain_incidence(time, cause, start, weight, day) for day in range(6))
    assert estimator.restricted_mean(6).estimate == pytest.approx(6 - lost)


def test_a_hazard_counts_a_row_only_from_its_entry():
    rng = np.random.default_rng(0)
    first = rng.integers(0, 4, 400)
    n_passed, arm = first + rng.integers(0, 4, 400), np.zeros(400, dtype=np.int64)
    failed = (n_passed < 6) & (rng.random(400) < 0.7)
    hazard = Hazard.of(arm, 1, n_passed, failed, 6, first)

    baselines = hazard.baselines(np.zeros(hazard.at_risk.shape), np.ones(400))[0]

    steps = np.arange(6)[:, None]
    n_failed, n_passing = (failed & (n_passed == steps)), (first <= steps) & (steps < n_passed)
    expected = n_passing.sum(1) / (n_passing.sum(1) + n_failed.sum(1))
    np.testing.assert_allclose(np.exp(-baselines), expected, rtol=1e-3)


@pytest.fixture(scope="module")
def study():
    return several.competing_study(3000, 0)


@pytest.fixture(scope="module")
def learner(study):
    return ELearner(horizon=HORIZON, measure="survival_probability", n_folds=3).fit(**study)


def test_every_cause_has_its_true_curve_and_they_sum_to_the_whole(study, learner):
    for at, arm in enumerate(learner.survival_.arms):
        assert [each.cause for each in arm.incidence] == ["event", *several.CAUSES]
        for point in (25, 50):
            found = [each.adjusted_curve[point] for each in arm.incidence]
            truth = several.incidences(study["X"], found[0].time)[:, :, at].mean(axis=1)
            for each, true in zip(found, truth, strict=True):
                assert abs(each.estimate - true) < 0.8 * (each.ci_high - each.ci_low)
        competing = [each.adjusted_risk.estimate for each in arm.incidence[1:]]
        assert sum(competing) == pytest.approx(arm.adjusted_competing_risk.estimate)
        assert arm.adjusted_curve[-1].estimate == pytest.approx(
            learner.evaluation_.arms[at].value.estimate, abs=0.006
        )


def test_a_relative_fit_predicts_the_incidence_and_not_the_censored_risk(study, learner):
    model = FittedModel.from_json(learner.model_.to_json())

    error = 1 - model.expected_outcomes(model.codes(study["X"])) - several.incidences(study["X"])[0]

    assert learner.effect_scale_.kind != "absolute"
    assert np.abs(error.mean(axis=0)).max() < 0.03
    assert np.abs(error).mean() < 0.04


def test_a_rule_that_trades_one_death_for_another_says_so(study, learner):
    harmed = {each.treatment for each in learner.warnings_ if each.code == "competing_harm"}
    harmless = study | {"competing": study["competing"] == "other"}

    assert "0" in harmed
    assert "competing_harm" not in {w.code for w in ELearner(**QUICK).fit(**harmless).warnings_}


def test_an_evaluation_needs_the_competing_events(study, learner):
    with pytest.raises(InvalidInputError, match="allows for competing events"):
        evaluate(learner, **study | {"competing": None})


@pytest.mark.parametrize("wrong", ["event_model", "censoring_model"])
def test_the_transformation_has_the_incidence_as_its_mean_with_either_model_wrong(study, wrong):
    learner = ELearner(measure="survival_probability", **QUICK)
    with blinded(wrong):
        sample = fitting_of(learner, **study).sample

    truth = sample.received(several.incidences(study["X"][sample.source_rows])[0])
    error = 1 - sample.in_units(sample.outcome) - truth
    assert abs(error.mean()) < 3 * error.std() / np.sqrt(len(error))


def test_a_row_cannot_end_in_both(study):
    with pytest.raises(InvalidInputError, match="both the event and a competing"):
        ELearner(**QUICK).check(**study | {"competing": np.ones(3000, dtype=bool)})


def test_late_entry_in_one_arm_is_no_gain_and_speaks_for_all_who_began():
    study = several.late_entry_study(8000, 0)
    learner = ELearner(horizon=HORIZON, propensity="randomized", n_folds=3)
    rates = several.untreated_rates(np.random.default_rng(0).normal(size=(100_000, 3)))

    effect = learner.fit(**study).average_effects_[0]

    assert effect.ci_low < 0 < effect.ci_high < 0.15
    assert np.abs(learner.effects(study["X"])).mean() < 0.03
    assert learner.warnings_ == []
    truth = np.mean(-np.expm1(-HORIZON * rates) / rates)
    assert all(arm.value.ci_low < truth < arm.value.ci_high for arm in learner.evaluation_.arms)


def test_ignoring_late_entry_shows_in_the_first_events():
    study = several.late_entry_study(1500, 0) | {"start": None}

    learner = ELearner(**QUICK).fit(**study)

    assert learner.average_effects_[0].ci_low > 0
    assert [(w.code, w.treatment) for w in learner.warnings_] == [("possible_immortal_time", "1")]


def test_an_arm_that_is_unseen_at_first_is_refused():
    study = several.late_entry_study(1500, 0)
    seen = (study["treatment"] == 0) | (study["start"] > 0.5)

    with pytest.raises(InvalidInputError, match=r"Fewer than 3 patients on '1' are at risk before"):
        ELearner(**QUICK).check(**{name: values[seen] for name, values in study.items()})
