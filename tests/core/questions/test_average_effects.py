import numpy as np
import polars as pl
import pytest

from elearn import ELearner, FittedModel, InvalidDocumentError, InvalidInputError
from elearn.methods import METHODS
from tests.core.questions.studies import draw, near, width


def test_the_average_effect_is_adjusted_for_confounding(study, rule):
    [effect] = rule.average_effects_
    crude = study.y[study.arm == "new"].mean() - study.y[study.arm == "old"].mean()

    assert (effect.treatment, effect.reference, effect.risk_ratio) == ("new", "old", None)
    assert near(effect, 0.5, widest=0.2)
    assert crude > 1


def test_effects_keep_the_outcomes_sign_and_ignore_costs(study, rule):
    [effect] = rule.average_effects_

    [other] = study.fit(direction="minimize", costs={"new": 3}, reference=None).average_effects_

    assert (other.treatment, other.reference) == ("old", "new")
    assert other.estimate == pytest.approx(-effect.estimate, abs=1e-3)
    assert other.ci_low == pytest.approx(-effect.ci_high, abs=1e-3)


def test_weights_move_the_average_and_the_thirds(study):
    weight = np.where(study.X["age"] > 0, 4.0, 1.0)

    rule = study.fit(subgroups=["age"], known={"sample_weight": weight})

    assert near(rule.average_effects_[0], np.average(study.effect, weights=weight))
    lowest = np.argsort(study.effect)[: rule.subgroups_[0].levels[0].n_rows]
    assert weight[lowest].sum() / weight.sum() == pytest.approx(1 / 3, abs=0.001)


def test_repeating_a_patient_adds_no_certainty():
    once = draw(500)
    rows = np.arange(500).repeat(4)
    repeated = type(once)(once.X[rows], *(each[rows] for each in once[1:]))

    first = once.fit(subgroups=["age"])
    second = repeated.fit(subgroups=["age"], known={"patient_id": rows})

    def figures(rule):
        [subgroup], point = rule.subgroups_, rule.gain_curve().points[-1]
        widths = map(width, (rule.average_effects_[0], subgroup.levels[0].effects[0], point.gain))
        p_values = np.log([subgroup.p_value, rule.heterogeneity_.p_value])
        return [*widths, *p_values, rule.sensitivity_[0].robustness_value_ci]

    assert figures(second) == pytest.approx(figures(first), rel=0.2)


def test_subgroups_have_their_own_effects(study, rule):
    by_age, by_site = rule.subgroups_
    thirds = np.sort(study.effect).reshape(3, -1).mean(axis=1)

    assert [each.n_rows for each in by_age.levels] == [1000] * 3
    assert all(map(near, (each.effects[0] for each in by_age.levels), thirds))
    assert (study.X["age"] <= float(by_age.levels[0].level.removeprefix("<= "))).sum() == 1000
    assert sorted(each.level for each in by_site.levels) == ["north", "south", "west"]
    assert by_age.adjusted_p_value == 2 * by_age.p_value < 1e-9
    assert by_site.adjusted_p_value == by_site.p_value > 0.01


def test_rare_blank_and_lopsided_values_make_sensible_levels():
    study = draw(600)
    X = study.X.with_columns(
        site=pl.when(pl.int_range(600) < 4).then(pl.lit("tiny")).otherwise("site"),
        noise=pl.when(pl.int_range(600) >= 100).then(pl.col("noise").clip(0.75)),
    )

    by_site, by_noise = study._replace(X=X).fit(subgroups=["site", 2]).subgroups_

    assert {each.level: len(each.effects) for each in by_site.levels}["tiny"] == 0
    assert by_site.p_value is not None
    assert [each.level for each in by_noise.levels] == ["<= 0.75", "> 0.75", "(missing)"]
    assert by_noise.levels[-1].n_rows == 100


def test_a_trials_risk_ratio_agrees_with_its_table(shared_data):
    trial = pl.read_csv(shared_data / "indo_rct.csv", infer_schema_length=None)
    is_event, is_treated = trial["outcome"] == "1_yes", trial["rx"] == "1_indomethacin"
    events = np.array([(is_event & each).sum() for each in (is_treated, ~is_treated)])
    sizes = np.array([is_treated.sum(), (~is_treated).sum()])
    log_ratio, error = -np.diff(np.log(events / sizes))[0], np.sqrt((1 / events - 1 / sizes).sum())

    rule = ELearner(direction="minimize", propensity="randomized", basis="linear")
    rule.fit(trial[["age"]], is_event, treatment=trial["rx"])

    ratio = rule.average_effects_[0].risk_ratio
    expected = np.exp(log_ratio + 1.96 * error * np.array([0, -1, 1]))
    assert [ratio.estimate, ratio.ci_low, ratio.ci_high] == pytest.approx(expected, rel=0.03)
    assert rule.sensitivity_ is None


def test_a_subgroup_without_events_is_not_certain():
    study = draw(600)
    y = (study.y > 1) & (study.X["site"] != "west").to_numpy()

    rule = study._replace(y=y).fit(subgroups=["site"])

    [effect] = next(each for each in rule.subgroups_[0].levels if each.level == "west").effects
    assert effect.risk_ratio is None
    assert effect.ci_low < -0.02 < 0.02 < effect.ci_high


def test_a_survival_studys_risk_ratio_is_of_the_event():
    study, rng = draw(2000), np.random.default_rng(1)
    time = rng.exponential(np.where(study.arm == "new", 4.0, 1.0))
    censoring = rng.exponential(4.0, 2000)
    censored = study._replace(y=np.minimum(time, censoring))

    rule = censored.fit(
        horizon=1, measure="survival_probability", known={"event": time < censoring}
    )

    [effect] = rule.average_effects_
    assert near(effect, np.exp(-0.25) - np.exp(-1))
    assert near(effect.risk_ratio, np.expm1(-0.25) / np.expm1(-1))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_answers_every_question(method):
    rule = draw(500).fit(method, subgroups=["age"])

    assert near(rule.average_effects_[0], 0.5, widest=0.7)
    assert max(rule.heterogeneity_.p_value, rule.subgroups_[0].p_value) < 0.001
    assert rule.sensitivity_[0].benchmarks[0].covariate == "sick"
    assert "age" in str(rule.summary_tree_.leaves[0])
    assert rule.summary_tree_.agreement > 0.8
    assert (rule.gain_curve() is not None) == rule.model_.gives_effects
    assert "Average effects against old" in rule.summary()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference": "placebo"}, "reference names 'placebo'; the arms are new, old"),
        ({"subgroups": ["sex"]}, "subgroups lists 'sex', which is not among the covariates"),
        ({"subgroups": "age"}, "subgroups must be"),
    ],
)
def test_an_unknown_arm_or_covariate_is_refused_before_fitting(study, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        ELearner(**options).check(study.X, study.y, treatment=study.arm)


@pytest.mark.parametrize(
    ("old", "new"),
    [('"reference":"old","e', '"reference":"x","e'), ('"predicted":[', '"predicted":[0,')],
)
def test_damaged_findings_are_refused(rule, old, new):
    text = rule.model_.to_json()
    assert FittedModel.from_json(text).document.findings.subgroups == rule.subgroups_

    with pytest.raises(InvalidDocumentError, match="treatment"):
        FittedModel.from_json(text.replace(old, new))
