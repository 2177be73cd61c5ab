import numpy as np
import polars as pl
import pytest

from elearn import ELearner, FittedModel, InvalidInputError, make_learner
from elearn.results import Notice
from elearn.simulation import PaperDesign
from tests.core import hard_studies
from tests.core.plain import codes_of, fit


def reasons(answer):
    return {each["code"] for each in answer["warnings"]}


@pytest.fixture(scope="module")
def trial():
    """Arm 1 gains x. Weight follows height closely, and neither matters."""
    rng = np.random.default_rng(0)
    x, height, own = rng.normal(size=(3, 1500))
    arm = rng.integers(2, size=1500)
    X = pl.DataFrame({"x": x, "height": height, "weight": height + 0.2 * own})
    return ELearner().fit(X, arm * x + rng.normal(size=1500), treatment=arm).model_


USUAL = {"x": 1.5, "height": 1.0, "weight": 1.0}


@pytest.mark.parametrize(
    ("changes", "exclude", "confidence", "codes"),
    [
        ({}, [], "clear", set()),
        ({"weight": None}, [], "clear", {"imputed"}),
        ({"x": 0.0}, [], "uncertain", {"uncertain_margin"}),
        ({}, [0], "uncertain", {"only_option"}),
        ({"x": 9.0}, [], "unsupported", {"extrapolation"}),
        ({"weight": 0.0}, [], "unsupported", {"unusual_combination"}),
    ],
)
def test_the_warnings_give_the_reason_for_the_confidence(
    trial, changes, exclude, confidence, codes
):
    answer = trial.recommend(USUAL | changes, exclude=exclude)

    assert (answer["confidence"], reasons(answer)) == (confidence, codes)
    batch = trial.recommend_many([USUAL, USUAL | changes], exclude=[[], exclude])
    assert batch == [trial.recommend(USUAL), answer]


def test_what_a_model_knows_against_itself_reaches_the_patient(trial):
    misfit = trial.annotated(
        provenance={}, warnings=[Notice(code="effect_model_misfit", message="")]
    )
    evaluation = trial.document.evaluation.model_copy(update={"conclusion": "loss"})
    losing = FittedModel(trial.document.model_copy(update={"evaluation": evaluation}))

    for model in (misfit, losing):
        answer = model.recommend(USUAL)
        assert (answer["confidence"], reasons(answer)) == ("unsupported", {"unreliable_model"})


def test_a_rule_without_intervals_is_never_clear():
    study = PaperDesign(n_arms=2).draw(400)
    model = fit(make_learner("policy_tree", depth=1), study).model_

    answer = model.recommend({f"x{at}": 0.5 for at in range(10)})

    assert (answer["confidence"], reasons(answer)) == ("uncertain", {"no_intervals"})
    with pytest.raises(InvalidInputError, match="no effects"):
        model.recommend({f"x{at}": 0.5 for at in range(10)}, reference=0)


@pytest.mark.parametrize(
    ("kind", "propensity"),
    [*((kind, None) for kind in hard_studies.BARRED), ("condition and lab", "randomized")],
)
def test_an_arm_that_such_patients_never_got_is_not_clearly_advised(kind, propensity):
    study, later = (hard_studies.contraindication(kind, seed) for seed in (20, 21))
    learner = fit(ELearner(propensity=propensity), study)

    is_wrong, is_clear = hard_studies.sure_and_wrong(learner.model_, later)

    assert is_wrong[later.at_risk].mean() <= 0.05
    assert "never_given" in codes_of(learner)
    if "effect_model_misfit" not in codes_of(learner):
        assert is_clear[~later.at_risk].mean() > 0.7


@pytest.mark.parametrize("kind", hard_studies.SEVERITY)
@pytest.mark.parametrize("modifiers", [None, ["x5"]], ids=["in the rule", "not in the rule"])
def test_a_blank_confounder_is_not_trusted(kind, modifiers):
    study, later = (hard_studies.blank_confounder(kind, seed) for seed in (22, 23))
    learner = fit(ELearner(modifiers=modifiers), study)

    is_wrong, _ = hard_studies.sure_and_wrong(learner.model_, later)

    assert is_wrong[later.at_risk].mean() <= 0.05
    assert is_wrong.mean() <= 0.02
    assert ("unrecorded_confounder" if modifiers else "blank_confounder") in codes_of(learner)


def test_most_answers_from_a_clean_study_are_clear():
    confidences = []
    for seed in range(4):
        design = PaperDesign(seed=seed)
        model = fit(ELearner(), design.draw(1600)).model_
        patients = [{f"x{at}": x for at, x in enumerate(row)} for row in design.draw(500, 1).X]
        confidences += [each["confidence"] for each in model.recommend_many(patients)]

    assert confidences.count("clear") >= 0.5 * len(confidences)
    assert confidences.count("unsupported") <= 0.03 * len(confidences)


@pytest.mark.parametrize("kind", hard_studies.SICK)
def test_the_default_propensity_finds_joint_confounding(kind):
    study, later = (hard_studies.curved_confounding(kind, seed) for seed in (24, 25))
    truth = np.where(hard_studies.SICK[kind](later.X.to_numpy()), 0.75, 0.25)

    def error(propensity):
        model = fit(ELearner(propensity=propensity, basis="linear"), study).model_
        answers = model.recommend_many(later.X.to_dicts())
        return np.mean(([each["treatments"][1]["propensity"] for each in answers] - truth) ** 2)

    assert error(None) < 0.5 * error("logistic")


@pytest.mark.parametrize("seed", [1004, 1014])
def test_boosting_survives_the_uneven_weights_beside_a_gap(seed):
    """These two once made LightGBM try a split with no rows on one side."""
    learner = fit(ELearner(basis="linear"), hard_studies.contraindication("age", seed))

    assert "never_given" in codes_of(learner)
