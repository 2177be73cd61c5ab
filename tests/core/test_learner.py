import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.tree import DecisionTreeRegressor

import elearn
from benchmarks.accuracy.cells import OWN_CELLS, PAPER_CELLS
from elearn import ELearner, InvalidInputError
from elearn.data.folds import assign_folds
from elearn.simulation import PaperDesign
from tests.core.plain import error_of, fit

STUDY = PaperDesign().draw(300)


def test_the_public_names():
    names = ["ELearnError", "ELearner", "FittedModel", "InvalidDocumentError", "InvalidInputError"]
    names += ["compare", "evaluate", "make_learner", "recalibrate", "warm_up"]

    assert [getattr(elearn, name).__name__ for name in elearn.__all__] == names


def test_scikit_learns_conventions():
    learner = ELearner(preset="paper", modifiers=[0, 1], random_state=3)
    options = learner.get_params()

    assert fit(learner, STUDY) is learner
    assert learner.get_params() == options == clone(learner).get_params()
    assert learner.n_features_in_ == 10
    with pytest.raises(NotFittedError):
        clone(learner).predict(STUDY.X)


@pytest.mark.parametrize("labels", [[10, 2, 1], [0.5, 2.0, 1.0], ["b", "a", "c"]])
def test_treatments_are_sorted_and_keep_their_type(labels):
    labels = np.array(labels)

    rule = ELearner().fit(STUDY.X, STUDY.y, treatment=labels[STUDY.treatment])

    assert rule.treatments_.tolist() == sorted(labels.tolist())
    assert np.mean(rule.predict(STUDY.X) == labels[STUDY.best_arm]) > 0.8


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"treatment": np.zeros(300)}, "one arm only"),
        ({"treatment": STUDY.y}, "continuous"),
        ({"treatment": np.arange(300) < 3}, "too few patients: 3"),
        ({"treatment": np.where(STUDY.y > 0, 1, np.nan)}, "treatment is missing"),
        ({"y": np.ones(300)}, "same in every row"),
        ({"y": np.append(STUDY.y[1:], np.nan)}, "outcome is missing in 1 rows"),
        ({"y": STUDY.y[1:]}, "each of 300 rows"),
        ({"X": np.where(STUDY.X > 3, np.inf, STUDY.X)}, "infinite"),
        ({"X": [[f"P{row}"] for row in range(300)]}, "identifier"),
        ({"propensities": STUDY.propensity / 2}, "sum to 1"),
        ({"variances": -STUDY.variance}, "positive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_data_that_cannot_work_is_refused_with_the_cause(change, cause):
    with pytest.raises(InvalidInputError, match=cause):
        ELearner().fit(**{"X": STUDY.X, "y": STUDY.y, "treatment": STUDY.treatment} | change)


@pytest.mark.parametrize(
    "option", [{"preset": "fast"}, {"n_folds": 1}, {"penalty": -1}, {"modifiers": ["age"]}], ids=str
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InvalidInputError, match=next(iter(option))):
        fit(ELearner(**option), STUDY)


def test_any_scikit_learn_estimator_can_be_a_nuisance_model():
    study = PaperDesign().draw(2000)
    learner = ELearner(
        propensity=LogisticRegression(),
        treatment_free=LinearRegression(),
        variance=DecisionTreeRegressor(min_samples_leaf=100),
    )

    assert error_of(fit(learner, study), study) < 0.15


def test_folds_are_stratified_by_arm_and_keep_patients_whole():
    arm, patient = np.repeat([0, 1, 2], [100, 40, 10]), np.arange(150) // 2

    fold = assign_folds(arm, patient, 5, np.random.default_rng(0))

    assert (fold[::2] == fold[1::2]).all()
    assert [np.bincount(arm[fold == each]).tolist() for each in range(5)] == [[20, 8, 2]] * 5


def test_the_simulator_has_the_papers_optimal_value():
    studies = (PaperDesign(n_arms=2, seed=seed).draw(500) for seed in range(200))

    value = np.mean([study.effects.max(axis=1).mean() for study in studies])

    assert value == pytest.approx(0.79, abs=0.03)


@pytest.mark.parametrize("cell", [PAPER_CELLS[2], *OWN_CELLS[:2]], ids=lambda cell: cell.name)
def test_the_default_preset_beats_the_published_one(cell):
    def misclassification(preset):
        drawn = map(cell.draw, range(3))
        rules = ((fit(ELearner(preset=preset), study), test) for study, test in drawn)
        return np.mean([test.misclassification(rule.predict(test.X)) for rule, test in rules])

    assert misclassification("auto") < 0.8 * misclassification("paper")
