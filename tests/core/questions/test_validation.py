"""Whether a model holds for other patients, against plain second implementations."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit, logit
from scipy.stats import somersd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from elearn import ELearner, FittedModel, InvalidInputError, evaluate, recalibrate
from elearn.evaluation.benefit_ranking import autoc
from elearn.evaluation.discrimination import discrimination
from tests.core.fits import fitting_of, plain_sample

TRIAL = {"propensity": "randomized"}


def population(n_rows, seed, shift=0.0, slope=1.0):
    rng = np.random.default_rng(seed)
    X = pl.DataFrame({"age": rng.normal(size=n_rows), "sex": rng.choice(["f", "m"], n_rows)})
    arm = rng.integers(2, size=n_rows)
    risk = expit(shift - 1 + slope * X["age"].to_numpy() - 0.8 * (arm - 0.5))
    return {"X": X, "y": rng.random(n_rows) < risk, "treatment": arm}


@pytest.fixture(scope="module")
def rule():
    return ELearner(direction="minimize", subgroups=["sex"], **TRIAL).fit(**population(4000, 0))


def told(model, data):
    expected = model.expected_outcomes(model.codes(data["X"]))
    return expected[np.arange(len(expected)), data["treatment"]]


def codes_of(found):
    return {each.code for each in found.warnings}


def test_calibration_and_the_area_under_the_curve_are_the_textbooks(rule):
    data = population(2000, 1, shift=0.7, slope=0.5)
    predicted, is_female = told(rule.model_, data), (data["X"]["sex"] == "f").to_numpy()

    found = evaluate(rule, **data, **TRIAL, subgroups=["sex"])

    line = LogisticRegression(C=1e12, tol=1e-10).fit(logit(predicted)[:, None], data["y"])
    assert found.calibration.slope.estimate == pytest.approx(line.coef_[0, 0], abs=1e-4)
    assert found.calibration.predicted == pytest.approx(predicted.mean())
    assert found.calibration.observed.estimate == pytest.approx(data["y"].mean())
    tenths = data["y"][np.argsort(predicted)].reshape(10, -1).mean(axis=1)
    assert [each.observed.estimate for each in found.calibration.groups] == pytest.approx(tenths)
    assert found.discrimination.estimate == pytest.approx(roc_auc_score(data["y"], predicted))
    women = found.performance_by_subgroup[0]
    area = roc_auc_score(data["y"][is_female], predicted[is_female])
    assert (women.level, women.discrimination.estimate) == ("f", pytest.approx(area))


def test_a_models_own_figures_come_from_its_held_out_predictions(rule):
    findings, table, y = rule.model_.document.findings, rule.held_out_, population(4000, 0)["y"]

    predicted = np.where(table["treatment"] == "0", table["expected_0"], table["expected_1"])

    assert table["row"].to_list() == [*range(4000)]
    assert findings.discrimination.estimate == pytest.approx(roc_auc_score(y, predicted))
    assert findings.calibration.slope.ci_low < 1 < findings.calibration.slope.ci_high
    assert [each.level for each in findings.performance_by_subgroup] == ["f", "m"]


@pytest.mark.parametrize(("shift", "slope"), [(0.8, 1.0), (0.15, 0.45)], ids=["level", "slope"])
def test_recalibration_mends_what_an_evaluation_finds_and_keeps_the_odds_ratios(rule, shift, slope):
    half, other = population(3000, 2, shift, slope), population(6000, 3, shift, slope)

    updated = FittedModel.from_json(recalibrate(rule, **half).to_json())

    assert "miscalibrated" in codes_of(evaluate(rule, **other, **TRIAL))
    assert "miscalibrated" not in codes_of(evaluate(updated, **other, **TRIAL))
    assert told(updated, other).mean() == pytest.approx(other["y"].mean(), abs=0.02)
    before, after = (
        each.expected_outcomes(each.codes(other["X"])) for each in (rule.model_, updated)
    )
    assert np.diff(logit(after)) == pytest.approx(np.diff(logit(before)))
    answer = updated.recommend({"age": 1.0, "sex": "f"})
    margin, risks = answer["margin"], [each["expected_outcome"] for each in answer["treatments"]]
    parts = margin["average_patient"] + sum(each["contribution"] for each in answer["drivers"])
    assert [margin["difference"], parts] == pytest.approx([np.ptp(risks)] * 2)
    again = recalibrate(updated, **half).document.recalibration
    assert again.slope == pytest.approx(updated.document.recalibration.slope)


def test_the_same_population_is_not_miscalibrated_and_a_handful_cannot_recalibrate(rule):
    assert "miscalibrated" not in codes_of(evaluate(rule, **population(6000, 4), **TRIAL))
    with pytest.raises(InvalidInputError, match="needs 20 patients with the rarer outcome"):
        recalibrate(rule, **population(40, 4))


def test_concordance_is_somers_and_the_area_allows_for_censoring():
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=6000), np.arange(6000) % 2
    grade, time = np.round(x + rng.normal(size=6000)), rng.exponential(np.exp(x))
    left = rng.exponential(2.0, 6000)
    known = {"treatment": arm, "event": time < left}
    graded = plain_sample(x[:, None], grade, arm)
    censored = fitting_of(ELearner(horizon=1), x[:, None], np.minimum(time, left), **known).sample

    index, area = (discrimination(e, x[e.source_rows], np.arange(6000)) for e in (graded, censored))

    assert index.estimate == pytest.approx((1 + somersd(grade, x.round(2)).statistic) / 2, abs=1e-4)
    assert area.estimate == pytest.approx(roc_auc_score(time > 1, x), abs=0.01)


def test_autoc_is_the_area_under_the_curve_of_the_top_ranked_and_its_interval_covers():
    rng, rows = np.random.default_rng(0), np.arange(400)
    sample = plain_sample(rng.normal(size=(400, 1)), rng.normal(size=400), rows % 2)
    draws = rng.random((400, 400))
    benefits = 3 * draws + rng.normal(size=draws.shape)

    found = [autoc(sample, *each, rows) for each in zip(benefits, draws, strict=True)]

    ranked = benefits[0][np.argsort(-draws[0])]
    literal = np.mean([ranked[:count].mean() - ranked.mean() for count in range(1, 401)])
    assert found[0].estimate == pytest.approx(literal)
    assert 0.92 <= np.mean([each.ci_low < 0.75 < each.ci_high for each in found]) <= 0.98
    assert autoc(sample, benefits[0], 0 * rows, rows).estimate == pytest.approx(0, abs=1e-12)


def test_the_baseline_table_withholds_small_cells_and_what_would_give_them_away():
    arm, age = np.arange(120) % 2, np.arange(120.0)
    stage = np.select(
        [(age < 6) & (arm == 0), (age < 20) & (arm == 1), age < 60], ["iv", "iv", "ii"], "i"
    )
    X, y = pl.DataFrame({"age": age, "stage": stage}), np.random.default_rng(0).normal(size=120)

    table = (
        ELearner(basis="linear").fit(X, y, treatment=arm).model_.document.findings.baseline_table
    )

    counts = {
        row.level: [cell.count for cell in row.arms] for row in table if row.covariate != "age"
    }
    assert counts == {None: [60, 60], "i": [30, 30], "ii": [None, 20], "iv": [None, 10]}
    assert (table[1].arms[1].mean, table[1].arms[1].median) == (60, 60)
