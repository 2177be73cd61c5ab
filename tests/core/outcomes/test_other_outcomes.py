"""Benefit against harm, in the library."""

import json
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats

import elearn
from benchmarks.outcomes import several
from elearn import ELearner, FittedModel, InvalidDocumentError, InvalidInputError, make_learner
from elearn.model.sanity import require_sane

N, WORTH = 900, 0.8
QUICK = {"basis": "linear", "n_folds": 3}


def study(seed=0, n=N):
    """Three randomized arms. A harm's noise correlates 0.9 with the benefit's."""
    rng = np.random.default_rng(seed)
    X, arm, noise = rng.normal(size=(n, 3)), rng.integers(0, 3, n), rng.normal(size=(2, n))
    benefit = X[:, 0] + np.choose(arm, [0, 0.5 + X[:, 1], 1]) + noise[0]
    harm = np.choose(arm, [0, 0.2, 1 + X[:, 2]]) + 0.9 * noise[0] + 0.19**0.5 * noise[1]
    return pl.DataFrame(X, schema=["a", "b", "c"]), arm, benefit, harm


X, ARM, BENEFIT, HARM = study()


def entry(values=HARM, tradeoff=WORTH, **more):
    return {"name": "harm", "outcome": values, "direction": "minimize", "tradeoff": tradeoff} | more


def fit(others, y=BENEFIT, table=X, known=None, **options):
    learner = ELearner(**QUICK | {"propensity": "randomized"} | options)
    return learner.fit(table, y, treatment=ARM, other_outcomes=others, **known or {})


@cache
def weighed():
    return fit([entry()])


def column(answers, name, of=lambda answer: answer):
    return np.array([[arm[name] for arm in of(each)["treatments"]] for each in answers])


def harm_of(answer):
    return answer["other_outcomes"][0]


def test_it_is_two_separate_models_combined_by_hand():
    benefit, harm = fit(None), fit(None, HARM, direction="minimize")
    net = benefit.effects(X) - WORTH * harm.effects(X)

    answers = weighed().model_.recommend_many(X.to_dicts())

    for of, alone in ((lambda each: each, benefit), (harm_of, harm)):
        np.testing.assert_allclose(column(answers, "effect", of), alone.effects(X))
        np.testing.assert_allclose(column(answers, "ci_low", of), alone.effect_intervals(X)[0])
    np.testing.assert_allclose(column(answers, "net_effect"), net)
    assert weighed().predict(X).tolist() == net.argmax(axis=1).tolist()
    ranked = np.sort(net, axis=1)
    margins = [each["margin"]["difference"] for each in answers]
    np.testing.assert_allclose(margins, ranked[:, 2] - ranked[:, 1])
    assert weighed().other_outcomes_[0].average_effects == harm.average_effects_


def test_a_net_margins_interval_is_that_of_the_net_outcome_fitted_as_one():
    plain = {"penalty": None, "treatment_free": "linear", "variance": "constant"}
    learners = fit([entry()], **plain), fit(None, BENEFIT - WORTH * HARM, **plain)

    ours, direct = (each.model_.recommend_many(X[:200].to_dicts()) for each in learners)

    widths = [
        [e["margin"]["ci_high"] - e["margin"]["ci_low"] for e in own] for own in (ours, direct)
    ]
    # Were the outcomes taken to be independent, ours would be 2.9 times as wide.
    assert np.mean(np.divide(*widths)) == pytest.approx(1, abs=0.1)
    values = [each.evaluation_.value for each in learners]
    assert values[0].model_dump() == pytest.approx(values[1].model_dump(), abs=0.01)


def test_without_a_tradeoff_nothing_else_changes():
    y = np.where(np.arange(N) < 100, np.nan, BENEFIT)
    shown, alone = (fit(own, y, missing_outcomes="drop") for own in ([entry(tradeoff=0)], None))

    answer, expected = (each.model_.recommend(X.row(0, named=True)) for each in (shown, alone))

    assert shown.evaluation_ == alone.evaluation_
    assert answer["margin"] == expected["margin"]
    assert (shown.evaluation_.n_rows, shown.other_outcomes_[0].n_rows_used) == (800, N)


def test_a_patients_own_tradeoff_gives_the_answer_of_a_model_trained_at_it():
    patient = {"a": 0.3, "b": None, "c": -1.0}

    answer = weighed().model_.recommend(patient, tradeoffs={"harm": 2}, reference=0)

    assert answer == fit([entry(tradeoff=2)]).model_.recommend(patient, reference=0)
    effects, harms = (column([answer], "effect", of) for of in (lambda each: each, harm_of))
    np.testing.assert_allclose(column([answer], "net_effect"), effects - 2 * harms)
    parts = [answer["margin"]["average_patient"], *(e["contribution"] for e in answer["drivers"])]
    assert sum(parts) == pytest.approx(answer["margin"]["difference"])


@pytest.mark.parametrize("exclude", [[], [1]])
def test_the_advice_changes_where_a_search_finds_it_to(exclude):
    model, patients, grid = weighed().model_, X[:40].to_dicts(), np.arange(0, 6, 0.04)

    def answers(tradeoff):
        own = {"exclude": [exclude] * 40, "tradeoffs": [{"harm": tradeoff}] * 40}
        return model.recommend_many(patients, **own)

    advised = np.array([[each["recommended"] for each in answers(at)] for at in grid]).T

    for answer, own in zip(answers(WORTH), advised, strict=True):
        below, above = harm_of(answer)["changes_below"], harm_of(answer)["changes_above"]
        low, high = below["tradeoff"] if below else -1, above["tradeoff"] if above else np.inf
        assert (own == answer["recommended"]).tolist() == ((low < grid) & (grid < high)).tolist()
        assert not below or own[grid < low][-1] == below["recommended"]


def test_the_frontier_trades_benefit_for_harm_and_holds_the_rule():
    [other], evaluation = weighed().other_outcomes_, weighed().evaluation_
    first, *_, last = other.frontier
    [own] = (each for each in other.frontier if each.tradeoff == WORTH)

    assert own.main.estimate - WORTH * own.other.estimate == pytest.approx(
        evaluation.value.estimate
    )
    assert own.shares == pytest.approx([arm.share_recommended for arm in evaluation.arms])
    # E max(0.5 + b, 1), by the normal loss function; the best of three arms is never the first.
    most = 1 + stats.norm.pdf(0.5) - 0.5 * stats.norm.sf(0.5)
    assert first.main.ci_low < most < first.main.ci_high
    assert last.main.estimate < first.main.ci_low
    assert last.other.estimate < first.other.ci_low


def test_allocation_comparison_and_scores_are_net():
    learner, others = weighed(), [entry()]
    net = column(learner.model_.recommend_many(X.to_dicts()), "net_effect")
    methods = {"e": ELearner(**QUICK), "q": make_learner("q_learning", n_folds=3)}
    data = {"X": X, "y": BENEFIT, "treatment": ARM}

    given = learner.allocate(X, capacity={2: 30}).arms
    compared = elearn.compare(methods, **data, other_outcomes=others).methods
    score = learner.score(**data, other_outcomes=[{"outcome": HARM}])

    gains = net[:, 2] - net[:, :2].max(axis=1)
    assert set(np.flatnonzero(given == 2)) == set(np.argsort(-gains)[:30])
    values = [score, *(each.evaluation.value.estimate for each in compared)]
    assert values == pytest.approx([learner.evaluation_.value.estimate] * 3, abs=0.04)
    with pytest.raises(InvalidInputError, match="weighs 'harm'"):
        learner.score(**data)


def test_rows_with_only_a_harm_may_have_a_new_level_or_site():
    row = np.arange(N)
    table = X.with_columns(ward=np.where(row < 20, "new", np.where(row % 2, "east", "west")))
    y, site = np.where(row < 200, np.nan, BENEFIT), np.where(row < 30, 9, row % 4)
    harm = np.where((row >= 200) & (row < 500), np.nan, HARM)

    learner = fit([entry(harm)], y, table, {"site": site}, missing_outcomes="drop")

    [other] = learner.other_outcomes_
    assert (learner.evaluation_.n_rows, other.n_rows_used) == (700, 600)
    for effect, true in zip(other.average_effects, (0.2, 1), strict=True):
        assert effect.ci_low < true < effect.ci_high
    gain = learner.evaluation_.gain_over_best_fixed.estimate
    assert learner.sites_.pooled_gain.estimate == pytest.approx(gain, abs=0.08)


def test_each_competing_cause_is_in_the_answer_and_can_be_weighed():
    options = QUICK | {"horizon": several.HORIZON, "measure": "survival_probability"}
    model = ELearner(**options).fit(**several.competing_study(3000, 0)).model_
    patient = dict.fromkeys((each.name for each in model.document.covariates), 0.0)
    truth = several.incidences(np.zeros((1, 6)))[:, 0]

    answer = model.recommend(patient)

    risks = {e["outcome"]: column([e], "expected_outcome")[0] for e in answer["other_outcomes"]}
    np.testing.assert_allclose([risks[each] for each in several.CAUSES], truth[1:], atol=0.06)
    table = 3 * np.random.default_rng(0).normal(size=(500, 6))  # many of whom are sure to die
    advice = model.advise(table, np.zeros(500, dtype=bool))
    causes = [each.advice for each in advice.weighed.others]
    assert (
        0.99 < (1 - advice.expected_outcomes + sum(e.expected_outcomes for e in causes)).max() < 1
    )
    differences = causes[0].expected_outcomes - causes[0].effects
    np.testing.assert_allclose(np.ptp(differences, axis=1), 0, atol=1e-9)
    assert answer["recommended"] == "2"  # which doubles the hazard of 'heart'
    assert model.recommend(patient, tradeoffs={"heart": 3})["recommended"] != "2"


def test_an_outcome_of_each_kind_is_as_it_would_be_alone():
    rng = np.random.default_rng(1)
    time, exposure = rng.exponential(1 + ARM), rng.uniform(1, 3, N)
    kinds = {
        "time": ({"horizon": 1.5}, {"event": rng.random(N) < 0.8}, time),
        "rate": ({}, {"exposure": exposure}, rng.poisson(exposure * (1 + ARM))),
        "grade": ({"utilities": {"a": 0, "b": 1, "c": 4}}, {}, rng.choice([*"abc"], N)),
    }
    others = [entry(y, 0.1, name=name, **one, **two) for name, (one, two, y) in kinds.items()]

    learner = fit(others)

    for other, (options, known, y) in zip(learner.other_outcomes_, kinds.values(), strict=True):
        alone = fit(None, y, known=known, direction="minimize", **options)
        assert other.average_effects == alone.average_effects_
        assert other.survival == alone.survival_
        assert other.name in other.outcome_subject
    require_sane(FittedModel.from_json(learner.model_.to_json()))


def test_beside_start_stop_rows_a_patient_has_one_value_of_another_outcome():
    rng = np.random.default_rng(2)
    time, twice = 1 + rng.exponential(2, N), np.arange(N).repeat(2)
    is_last = np.arange(2 * N) % 2 == 1
    learner = ELearner(horizon=3, **QUICK)
    rows = {"X": X[twice], "y": np.where(is_last, time[twice], 1), "treatment": ARM[twice]}
    rows |= {"event": is_last, "start": 1.0 * is_last, "patient_id": twice}

    split = learner.fit(**rows, other_outcomes=[entry(np.where(is_last, HARM[twice], np.nan))])

    whole = ELearner(horizon=3, **QUICK)
    whole.fit(X, time, treatment=ARM, event=time > 0, other_outcomes=[entry()])
    assert split.other_outcomes_ == whole.other_outcomes_
    with pytest.raises(InvalidInputError, match="differs between one patient's"):
        learner.check(**rows, other_outcomes=[entry(HARM[twice] + is_last)])


def test_a_harm_that_a_covariate_gives_away_withholds_advice_only_when_weighed():
    model, patient = fit([entry(X["c"].to_numpy() + 0.01 * HARM, 0)]).model_, X.row(0, named=True)

    assert "other_outcome" in [each.code for each in model.document.warnings]
    assert model.recommend(patient)["confidence"] != "unsupported"
    assert model.recommend(patient, tradeoffs={"harm": 1})["confidence"] == "unsupported"


@pytest.mark.parametrize(
    ("others", "code", "words"),
    [
        (entry(), "invalid_option", "must be a list"),
        ([entry(tradeoff=-1)], "invalid_option", "'harm': tradeoff"),
        ([entry(tradeoff=np.nan)], "invalid_option", "tradeoff"),
        ([entry(weight=2)], "invalid_option", "weight"),
        ([{"outcome": HARM}], "invalid_option", "direction"),
        ([entry(HARM[1:])], "invalid_shape", "each of 900 rows"),
        ([entry(0 * HARM)], "constant_outcome", "'harm'"),
        ([entry(np.where(ARM, HARM, np.nan))], "too_few_patients", "The arm '0'"),
        ([entry(landmark=1)], "conflicting_options", "landmark"),
        ([entry(effect_scale="relative")], "invalid_option", "relative"),
        ([entry(), entry()], "repeated_outcome", "`name`"),
    ],
)
def test_what_cannot_work_is_refused_by_name(others, code, words):
    with pytest.raises(InvalidInputError, match=words) as refusal:
        ELearner().check(X, BENEFIT, treatment=ARM, other_outcomes=others)

    assert [each.code for each in refusal.value.problems] == [code]


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored["covariance"].pop(),
        lambda stored: stored["fits"][0].update(scale=1.0),
        lambda stored: stored["fits"][0]["rule"]["coefficients"].pop(),
        lambda stored: stored["fits"][0]["findings"]["arms"].reverse(),
    ],
)
def test_a_damaged_document_is_refused(damage):
    document = json.loads(weighed().model_.to_json())
    damage(document["other_outcomes"])

    with pytest.raises(InvalidDocumentError):
        FittedModel.from_json(json.dumps(document))
