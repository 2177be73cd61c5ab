from dataclasses import replace

import numpy as np
import pytest

import elearn
from benchmarks.outcomes.designs import proportional
from elearn import ELearner, FittedModel, InvalidDocumentError, InvalidInputError, make_learner

DESIGN = proportional(3)
STUDY = DESIGN.draw(1500, 0)
SMALL = proportional(2).draw(300, 0)


def data(study, **changes):
    given = {"X": study.X, "y": study.time, "treatment": study.treatment, "event": study.event}
    return given | changes


def quick(study=SMALL, *, horizon=2.5, **options):
    return ELearner(horizon=horizon, basis="linear", n_folds=3, **options).fit(**data(study))


def codes(learner):
    return {each.code for each in learner.warnings_}


def is_near(found, true):
    """Within three standard errors."""
    return abs(found.estimate - true) < 0.77 * (found.ci_high - found.ci_low)


@pytest.fixture(scope="module")
def rule():
    return ELearner(horizon=2.5).fit(**data(STUDY))


def test_three_arms_get_their_true_means_and_a_good_rule(rule):
    truth = DESIGN.truth(STUDY.X)

    for arm, true in zip(rule.evaluation_.arms, truth.mean(axis=0), strict=True):
        assert is_near(arm.value, true)
    value = truth[np.arange(1500), rule.predict(STUDY.X)].mean()
    assert value - truth.mean(axis=0).max() > 0.6 * (truth.max(1).mean() - truth.mean(0).max())


@pytest.mark.parametrize("basis", ["cubic", "spline", "boosted", "kernel"])
def test_every_basis_finds_who_gains(basis):
    design = proportional(2)
    study = design.draw(800, 0)

    rule = ELearner(horizon=2.5, basis=basis, n_folds=3).fit(**data(study))

    gain, true_gain = np.diff(rule.effects(study.X)), np.diff(design.truth(study.X))
    assert np.corrcoef(gain.ravel(), true_gain.ravel())[0, 1] > 0.5


def test_a_stored_model_is_evaluated_on_other_censored_patients(rule):
    stored = FittedModel.from_json(rule.model_.to_json())
    other = DESIGN.draw(1200, 1)
    served = DESIGN.truth(other.X)[np.arange(1200), rule.predict(other.X)]

    found = elearn.evaluate(stored, **data(other))

    assert stored.document.survival == rule.survival_
    assert is_near(found.value, served.mean())
    assert [arm.n_rows for arm in found.survival.arms] == np.bincount(other.treatment).tolist()
    with pytest.raises(InvalidInputError, match="needs event"):
        elearn.evaluate(stored, **data(other, event=None))


def test_curves_of_other_arms_are_refused_in_a_document(rule):
    survival = rule.survival_.model_copy(update={"arms": rule.survival_.arms[::-1]})

    with pytest.raises(InvalidDocumentError, match="survival curves"):
        FittedModel.from_json(
            rule.model_.document.model_copy(update={"survival": survival}).model_dump_json()
        )


@pytest.mark.parametrize(
    ("measure", "plain", "options"),
    [
        ("restricted_mean", np.minimum(SMALL.uncensored, 2.5), {"effect_scale": "absolute"}),
        ("survival_probability", SMALL.uncensored > 2.5, {"basis": "spline"}),
    ],
)
def test_without_censoring_before_the_horizon_it_is_the_plain_outcome(measure, plain, options):
    end = np.where(np.arange(300) % 2, 2.5, 4.0)
    study = replace(SMALL, time=np.minimum(SMALL.uncensored, end), event=SMALL.uncensored <= end)

    timed = ELearner(horizon=2.5, measure=measure, **options).fit(**data(study))
    direct = ELearner(**options).fit(SMALL.X, plain, treatment=SMALL.treatment)

    words = {"verdict", "verdict_parts"}  # which name the outcome
    figures = (each.evaluation_.model_dump(exclude=words) for each in (timed, direct))
    assert next(figures) == next(figures)
    np.testing.assert_array_equal(timed.effects(SMALL.X), direct.effects(SMALL.X))
    np.testing.assert_array_equal(timed.effect_intervals(SMALL.X), direct.effect_intervals(SMALL.X))


def test_units_of_time_labels_and_threads_change_nothing():
    years = quick()
    renamed = replace(SMALL, time=SMALL.time * 365, treatment=np.array(["z", "a"])[SMALL.treatment])

    days = quick(renamed, horizon=2.5 * 365, n_jobs=2)

    np.testing.assert_allclose(
        days.effects(SMALL.X)[:, ::-1] / 365, years.effects(SMALL.X), atol=1e-6
    )


def test_reported_outcomes_stay_within_what_the_measure_allows():
    model = quick(measure="survival_probability").model_
    risk_factor, *others = (each.name for each in model.document.covariates)
    extreme = [dict.fromkeys(others, 0) | {risk_factor: z} for z in (-9, 9)]

    answers = [model.recommend(each) for each in extreme]

    expected = [arm["expected_outcome"] for answer in answers for arm in answer["treatments"]]
    assert 0 < min(expected) < 0.001
    assert 0.999 < max(expected) < 1


def test_methods_are_compared_on_the_transformed_outcome():
    learners = {name: make_learner(name, horizon=2.5, n_folds=3) for name in ("owl", "policy_tree")}

    found = elearn.compare(learners, **data(SMALL))

    observed = [each.evaluation.observed.estimate for each in found.methods]
    assert observed == pytest.approx([quick().evaluation_.observed.estimate] * 2)


@pytest.mark.parametrize(
    ("options", "changes", "code", "named"),
    [
        ({}, {"y": SMALL.time - 0.1}, "negative_time", "negative in"),
        ({}, {"event": np.zeros(300)}, "no_events", "every time is censored"),
        ({"horizon": 1e-6}, {}, "no_events", "before the horizon"),
        ({}, {"event": SMALL.event + 1}, "invalid_event", "first 2"),
        ({}, {"event": ["dead"] * 300}, "not_a_number", "event"),
        ({}, {"event": SMALL.event[1:]}, "invalid_shape", "event"),
        ({}, {"event": [None, *SMALL.event[1:]]}, "invalid_outcome", "missing in 1 rows"),
        ({}, {"event": None}, "event_required", "event"),
        ({"horizon": None}, {}, "horizon_required", "horizon"),
        ({"horizon": 0}, {}, "invalid_option", "horizon"),
        ({"measure": "hazard_ratio"}, {}, "invalid_option", "restricted_mean"),
        (
            {},
            {"y": np.minimum(SMALL.time, 2 + SMALL.treatment)},
            "horizon_beyond_follow_up",
            "arm '0', which ends at 2",
        ),
        (
            {"horizon": 1000, "measure": "survival_probability"},
            {"event": np.ones(300)},
            "constant_outcome",
            "Nobody is event-free",
        ),
    ],
)
def test_unusable_follow_up_is_refused_before_fitting(options, changes, code, named):
    with pytest.raises(InvalidInputError, match=named) as refusal:
        ELearner(**{"horizon": 2.5} | options).check(**data(SMALL, **changes))

    assert [each.code for each in refusal.value.problems] == [code]


def test_doubtful_follow_up_draws_its_warning():
    end = np.where(SMALL.X[:, 5] > 0, 0.5, 9.0)  # late entrants, whom the study's end cuts short
    cut = replace(SMALL, time=np.minimum(SMALL.uncensored, end), event=SMALL.uncensored <= end)
    spared = replace(SMALL, event=SMALL.event & (SMALL.treatment == 0))
    second_longest = min(np.sort(SMALL.time[SMALL.treatment == arm])[-2] for arm in (0, 1))
    rare_events = replace(SMALL, event=SMALL.event & (SMALL.time < 1))

    assert codes(quick()) <= {"effect_model_misfit"}
    assert "outcomes_extrapolated" in codes(quick(cut))
    assert "few_events" in codes(quick(spared))
    assert "short_follow_up" in codes(quick(rare_events, horizon=second_longest))
    assert "seeks_the_event" in codes(quick(direction="minimize"))


@pytest.mark.parametrize("leaked", [SMALL.event + 1, np.log(SMALL.time).round(1)])
def test_a_covariate_that_repeats_the_follow_up_is_named(leaked):
    rule = quick(replace(SMALL, X=np.column_stack([SMALL.X[:, 0], leaked])))

    named = {
        each.covariate for each in rule.warnings_ if each.code == "covariate_determines_outcome"
    }
    assert named == {rule.model_.document.covariates[1].name}
