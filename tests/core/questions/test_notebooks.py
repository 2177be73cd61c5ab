import pickle

import numpy as np
import polars as pl
import pytest
import sklearn
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from elearn import ELearner, InvalidInputError
from tests.core.questions.studies import draw


def test_the_summary_reads_as_text_and_as_html(rule):
    summary = pickle.loads(pickle.dumps(rule.summary()))

    for part in (rule.evaluation_.verdict, "By site", "If age <=", rule.sensitivity_[0].verdict):
        assert part in repr(summary)
    assert summary._repr_html_() in rule._repr_mimebundle_()["text/html"]
    assert "<th" in summary._repr_html_()


def test_labels_stay_text_in_the_display():
    study = draw(200)
    rule = study._replace(arm=np.where(study.arm == "new", "<script>x</script>", "old")).fit()

    assert "<script>x" not in rule._repr_html_()
    assert "&lt;script&gt;x" in rule._repr_html_()


def test_an_unfitted_learner_displays_its_options_and_has_no_findings():
    assert "elearn-summary" not in ELearner()._repr_html_()
    assert not hasattr(ELearner(), "average_effects_")
    with pytest.raises(NotFittedError):
        ELearner().summary()


def test_tables_have_a_row_for_each_estimate(study, rule):
    X = study.X[:5]

    effects, averages = rule.effects_table(X), rule.average_effects_table()

    np.testing.assert_array_equal(effects["effect"], rule.effects(X).ravel())
    np.testing.assert_array_equal(effects["ci_low"], rule.effect_intervals(X)[0].ravel())
    assert effects.filter("recommended")["treatment"].to_list() == rule.predict(X).tolist()
    assert averages["covariate"].to_list() == [None, *["age"] * 3, *["site"] * 3]
    assert averages["ci_high"][0] == rule.average_effects_[0].ci_high
    slope = rule.coefficients_table().filter(term="age", treatment="new")["estimate"].item()
    assert slope == pytest.approx(0.5, abs=0.06)


def test_the_score_is_the_net_value_and_larger_is_better(study, rule):
    other = draw(seed=1)
    lower = study._replace(y=10 - study.y).fit(direction="minimize", costs={"new": 1})
    with_a_leak = other.X.with_columns(later=pl.Series(other.y))

    score = rule.score(with_a_leak, other.y, treatment=other.arm)

    assert score == rule.score(other.X, other.y, treatment=other.arm)
    assert score == pytest.approx(other.effect.clip(0).mean(), abs=0.1)
    net = lower.score(other.X, 10 - other.y, treatment=other.arm)
    assert net == pytest.approx((other.effect - 1).clip(0).mean() - 10, abs=0.1)
    with pytest.raises(InvalidInputError, match="the model's arms"):
        rule.score(other.X, other.y, treatment=other.arm == "new")


def test_model_selection_routes_the_treatment_and_the_weights():
    study = draw(900)
    with sklearn.config_context(enable_metadata_routing=True):
        learner = ELearner(basis="linear").set_fit_request(sample_weight=True)
        learner.set_score_request(sample_weight=True)
        grid = {"modifiers": [["noise"], ["age"]]}
        search = GridSearchCV(learner, grid, cv=2, error_score="raise", refit=False)

        search.fit(study.X, study.y, treatment=study.arm, sample_weight=1 + np.arange(900) % 3)

    assert search.best_params_ == {"modifiers": ["age"]}
