import json
from functools import reduce
from operator import getitem

import pytest

from elearn import ELearner, FittedModel, InvalidDocumentError
from elearn.simulation import diabetes_study

STUDY = diabetes_study(300)
X = STUDY.select("age", "sex", "bmi")


@pytest.fixture(scope="module")
def model():
    learner = ELearner(basis="spline", propensity="forest")
    return learner.fit(X, STUDY["hba1c_change"], treatment=STUDY["therapy"]).model_


def test_a_stored_model_gives_the_same_answers(model):
    reopened = FittedModel.from_json(model.to_json())

    assert reopened.recommend_many(X.to_dicts()) == model.recommend_many(X.to_dicts())
    assert reopened.to_json() == model.to_json()


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (["format_version"], 4, "If a later release made it, upgrade"),
        (["code"], "print(1)", "Extra inputs"),
        (["treatments", 0], "basal insulin", "distinct"),
        (["direction"], "minimize", "scale must be negative"),
        (["terms", 0, "covariate"], 99, "covariate that does not exist"),
        (["terms", 0, "scale"], 0.0, "cannot be zero"),
        (["rule", "coefficients"], [[1.0]], "coefficients must be"),
        (["rule", "coefficients", 0, 0], float("nan"), "finite"),
        (["rule", "columns", -1], 999, "design columns"),
        (["rule", "coding", 0, 0], 0.1, "orthonormal"),
        (["rule", "inference", "covariance", 0, 0], -1.0, "semidefinite"),
        (["propensity", "trees", 0, "left", 0], 0, "after their parent"),
        (["propensity", "trees", 0, "column", 0], 999, "does not exist"),
        (["propensity", "link"], "identity", "probabilities"),
        (["evaluation", "best_fixed_treatment"], "aspirin", "model's treatments"),
    ],
    ids=str,
)
def test_a_damaged_document_is_refused_with_its_fault(model, place, value, cause):
    document = json.loads(model.to_json())
    reduce(getitem, place[:-1], document)[place[-1]] = value

    with pytest.raises(InvalidDocumentError, match=cause):
        FittedModel.from_json(json.dumps(document))


@pytest.mark.parametrize("text", [b"", b"[]", b"\x80\x04K\x01.", b'{"format_version": 1'])
def test_what_is_no_document_is_refused(text):
    with pytest.raises(InvalidDocumentError, match="invalid"):
        FittedModel.from_json(text)
