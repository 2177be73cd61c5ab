"""A stored rule's answers agree with each other, and with its formula written out."""

import json
from functools import cache

import numpy as np
import pytest
from scipy.special import expit

from elearn import ELearner, FittedModel, InvalidDocumentError
from elearn.model.scorer import Scorer

PATIENTS = np.random.default_rng(5).normal(size=(60, 3)) * 1.5


@cache
def fitted(name):
    rng = np.random.default_rng(0)
    X, arm = rng.normal(size=(2500, 3)), rng.integers(3, size=2500)
    predictor = -3 + 1.5 * X[:, 0] + 0.5 * X[:, 1] * (X[:, 1] + X[:, 0] + (arm == 2)) - (arm == 1)
    options, known, y = {"direction": "minimize"}, {}, rng.random(2500) < expit(predictor)
    if name == "survival":
        y = rng.exponential(np.exp(-predictor))
        options, known = {"horizon": 10}, {"event": np.ones(2500, bool)}
    elif name == "count":
        y = rng.poisson(np.exp(predictor.clip(max=2)))
    options |= {
        "absolute": {"effect_scale": "absolute"},
        "some modifiers": {"modifiers": ["x1"]},
        "costs": {"costs": {1: 0.01}},
    }.get(name, {})
    model = ELearner(**options).fit(X, y, treatment=arm, **known).model_
    if name != "blend":
        return model
    document = json.loads(model.to_json())
    rule = json.loads(fitted("absolute").to_json())["rule"]
    document["rule"]["absolute"] = {"rule": rule, "share": 0.6}
    return FittedModel.from_json(json.dumps(document))


def requests():
    return [dict(zip(("x0", "x1", "x2"), row, strict=True)) for row in PATIENTS.tolist()]


NAMES = ["yes/no", "absolute", "blend", "some modifiers", "costs", "survival", "count"]


@pytest.mark.parametrize("name", NAMES)
def test_outcomes_margin_and_drivers_agree(name):
    model = fitted(name)
    document = model.document
    low, high = document.outcome.bounds or (0, np.inf)
    costs = np.array(document.costs or np.zeros(3))
    for answer in model.recommend_many(requests()):
        expected = np.array([each["expected_outcome"] for each in answer["treatments"]])
        effects = [each["effect"] for each in answer["treatments"]]
        assert low < expected.min() <= expected.max() < high
        np.testing.assert_allclose(expected - expected.mean(), effects, atol=1e-9)
        net, margin = np.sort(document.declared.sign * expected - costs), answer["margin"]
        assert margin["difference"] == pytest.approx(net[-1] - net[-2], abs=1e-9)
        parts = sum(each["contribution"] for each in answer["drivers"])
        assert margin["average_patient"] + parts == pytest.approx(margin["difference"], abs=1e-9)


@pytest.mark.parametrize("name", ["yes/no", "blend", "survival"])
def test_an_answer_is_the_same_alone_in_a_batch_and_after_storage(name):
    model = fitted(name)
    reopened = FittedModel.from_json(model.to_json())
    assert [reopened.recommend(each) for each in requests()] == model.recommend_many(requests())


def test_risks_and_their_covariance_follow_the_stored_formula():
    model = fitted("yes/no")
    rule, scorer = model.document.rule, Scorer(model.document)
    design = scorer.design(model.codes(PATIENTS))
    assert rule.pairs

    def bent(each):
        x, curve = design[:, each.column], each.curve
        cubes = np.maximum(x[:, None] - curve.knots, 0) ** 3
        return np.polyval(curve.polynomial[::-1], x) + cubes @ curve.weights

    products = [design[:, first] * design[:, second] for first, second in rule.pairs]
    features = np.column_stack([design, *map(bent, rule.curves), *products])

    def risks(coefficients):
        baseline, table = features @ coefficients[: features.shape[1]], rule.risk_terms
        of_risk = [np.interp(baseline, table.knots, f) for f in (table.risk, table.difference)]
        terms = np.column_stack([design[:, 0], *of_risk, features[:, rule.modifiers]])
        coded = terms @ coefficients[features.shape[1] :].reshape(-1, 2)
        return expit(baseline[:, None] + coded @ np.transpose(rule.summary.coding))

    center = np.array(rule.coefficients)
    found = scorer.expected_outcomes(design, scorer.scores(design))
    np.testing.assert_allclose(found, risks(center), atol=1e-8)
    moved = np.array([risks(center + 1e-6 * np.array(each)) for each in rule.errors])
    moved = (moved - risks(center)) / 1e-6
    covariance = np.einsum("era,erb->rab", moved, moved)
    np.testing.assert_allclose(scorer.outcome_covariance(design), covariance, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("yes/no", lambda rule: rule["coefficients"].pop()),
        ("yes/no", lambda rule: rule["errors"][-1].pop()),
        ("yes/no", lambda rule: rule["errors"].clear()),
        ("yes/no", lambda rule: rule["pairs"].__setitem__(0, [1, 4])),
        ("yes/no", lambda rule: rule["pairs"].__setitem__(0, [-1, 1])),
        ("yes/no", lambda rule: rule["curves"][0].update(column=4)),
        ("yes/no", lambda rule: rule["modifiers"].__setitem__(0, 999)),
        ("yes/no", lambda rule: rule["risk_terms"]["risk"].pop()),
        ("yes/no", lambda rule: rule["risk_terms"]["knots"].reverse()),
        ("yes/no", lambda rule: rule["link"].update(kind="log_hazard", widths=[1.0])),
        ("survival", lambda rule: rule["link"]["hazards"].pop()),
        ("survival", lambda rule: rule["link"]["hazards"][1].pop()),
        ("survival", lambda rule: rule["link"]["widths"].__setitem__(0, 2.0)),
        ("blend", lambda rule: rule["absolute"].update(share=1.5)),
    ],
)
def test_a_damaged_rule_is_refused_on_opening(name, damage):
    document = json.loads(fitted(name).to_json())
    damage(document["rule"])
    with pytest.raises(InvalidDocumentError):
        FittedModel.from_json(json.dumps(document))
