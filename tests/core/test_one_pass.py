"""The compiled pass gives the very answers that scoring by steps gives."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from elearn import ELearner, FittedModel, InvalidInputError
from elearn.model.advice import Adviser
from tests.core.answer_studies import reasons

NAMES = ["a", "twin", "b", "sex"]
STUDIES = {
    "costs": ("amount", {"basis": "linear", "costs": {1: 0.3}, "direction": "minimize"}, {}),
    "adjusted": ("amount", {"basis": "linear"}, {"adjust_for": ["b"]}),
    "boosted": ("amount", {"basis": "boosted", "propensity": "forest"}, {}),
    "bounded": ("yes/no", {"basis": "linear"}, {}),
    "relative": ("yes/no", {"effect_scale": "relative"}, {}),
}


def covariates(rng, n_rows, apart=0.1):
    a, own, b = rng.normal(size=(3, n_rows))
    columns = [a, a + apart * own, b, rng.choice(["f", "m"], n_rows)]
    return pl.DataFrame(dict(zip(NAMES, columns, strict=True)))


@cache
def document(name):
    """The last arm is withheld where `a` is high."""
    if name in ("blend", "no intervals"):
        changed = json.loads(document("relative" if name == "blend" else "costs"))
        if name == "blend":
            rule = json.loads(document("bounded"))["rule"]
            changed["rule"]["absolute"] = {"rule": rule, "share": 0.6}
        else:
            changed["rule"]["inference"] = None
        return json.dumps(changed)
    (kind, options, known), rng = STUDIES[name], np.random.default_rng(0)
    X = covariates(rng, 1500)
    a, b = X["a"].to_numpy(), X["b"].to_numpy()
    arm = rng.integers(np.where(a > 1, 2, 3))
    y = a * b + np.sin(2 * b) + 3 * (arm == 1) * a + (arm == 2) * b
    y = y + rng.normal(size=len(y)) if kind == "amount" else rng.random(len(y)) < expit(y)
    return ELearner(**options).fit(X, y, treatment=arm, **known).model_.to_json()


def requests(model):
    rng = np.random.default_rng(1)
    names = [each.name for each in model.document.covariates]
    patients = covariates(rng, 300, apart=0.3).with_columns(pl.col("a", "twin") * 1.5)[names]
    barred = [rng.permutation(3)[:count].tolist() for count in rng.choice([0, 0, 1, 2], 300)]
    return patients.to_dicts(), barred


@pytest.mark.parametrize("name", [*STUDIES, "blend", "no intervals"])
def test_the_pass_and_the_steps_agree_to_the_last_bit(name, monkeypatch):
    model, by_steps = (FittedModel.from_json(document(name)) for _ in range(2))
    patients, barred = requests(model)
    by_steps._adviser.one_pass = None
    expected = by_steps.recommend_many(patients, exclude=barred, level=0.9)
    assert {"low_propensity", "unusual_combination"} <= set().union(*map(reasons, expected))

    model._adviser.one_pass.loop.compile()
    monkeypatch.delattr(Adviser, "_fill_by_steps")

    def alone(patient, exclude):
        return model.recommend(patient, exclude=exclude, level=0.9)

    assert model.recommend_many(patients, exclude=barred, level=0.9) == expected
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(alone, patients, barred)) == expected


def test_a_blank_is_left_to_the_steps_and_a_used_model_can_be_pickled():
    model = FittedModel.from_json(document("costs"))
    model._adviser.one_pass.loop.compile()
    patient = requests(model)[0][0]
    answers = model.recommend(patient), model.recommend(patient | {"a": None})

    assert model.recommend_many([patient, patient | {"a": None}]) == [*answers]
    assert "imputed" in reasons(answers[1])
    assert pickle.loads(pickle.dumps(model)).recommend(patient) == answers[0]


def test_codes_of_another_width_are_refused():
    with pytest.raises(InvalidInputError, match="codes of 4 covariates; got 5"):
        FittedModel.from_json(document("costs")).advise(np.zeros((2, 5)), np.zeros(2, bool))
