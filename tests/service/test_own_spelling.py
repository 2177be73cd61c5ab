"""A training row, sent back as its file spelled it, gets the effects that it has in the fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from elearn import FittedModel, make_learner
from tests.harness import expect
from tests.service.analyst import cohort, train
from tests.service.tables.files import as_text, records_of

N = 80
LEVELS = [
    {"male": ["male", "MALE", " Male "], "female": ["female", "Female\xa0"]},
    {"AA": ["AA"], "Aa": ["Aa"], "aa": ["aa"]},
    {"+": ["+"], "++": ["++"], "-": ["-"]},
    {"Zürich": ["Zürich", "Zu\u0308rich"], "St Gallen": ["St Gallen", "st  gallen"]},
    {"10 mg": ["10 mg"], "20 mg": ["20 mg", "20 MG"]},
    {"TRUE": ["TRUE", "True"], "FALSE": ["FALSE"]},
    {"01": ["01", '="01"'], "1": ["1"], "002": ["002"]},
]


class Style(NamedTuple):
    marks: str  # for decimals, then for thousands
    unit: str
    size: float
    limit: str
    negative: str
    missing: str
    levels: dict
    flag: str


styles = st.builds(
    Style,
    marks=st.sampled_from([".", ".,", ". ", ",", ",.", ",'"]),
    unit=st.sampled_from(["{}", "{} kg", "{}%", "${}", "{} mL/min/1.73m²"]),
    size=st.sampled_from([1, 1000]),
    limit=st.sampled_from(["", "<", "≤ "]),
    negative=st.sampled_from(["-{}", "\u2212{}", "({})", "{}-"]),
    missing=st.sampled_from(["", "NA", ".", "NaN", "#N/A", "#DIV/0!", "-99", "n/k"]),
    levels=st.sampled_from(LEVELS),
    flag=st.sampled_from(["Y", "Yes", "1"]),
)


def written(number, style):
    digits = f"{abs(number):,.2f}".translate({ord("."): style.marks[0], ord(","): style.marks[1:]})
    return style.unit.format(style.negative.format(digits) if number < 0 else digits)


def columns_of(style, rng):
    """What is meant, and how the file spells it."""
    lab = (rng.normal(3, 4, N) * style.size).round(2).clip(-style.size if style.limit else -np.inf)
    group, flag = rng.choice(list(style.levels), N), rng.random(N) < 0.5
    meant = {"lab": lab, "group": group.astype(object), "flag": flag}
    spelled = {
        "lab": [
            style.limit * (each == min(lab.tolist())) + written(each, style)
            for each in lab.tolist()
        ],
        "group": [str(rng.choice(style.levels[each])) for each in group],
        "flag": [style.flag * each for each in flag.tolist()],
    }
    for name, nothing in (("lab", np.nan), ("group", None)):
        for row in rng.choice(N, 12, replace=False):
            meant[name][row], spelled[name][row] = nothing, style.missing
    return meant, spelled


def form_of(style):
    form = {"missing_values": ["-99", "n/k"], "use_limits": True, "blank_means_no": ["flag"]}
    has_accounting_sign = ")" in style.negative or style.negative.endswith("-")
    return form | {"numeric_columns": ["lab"] * has_accounting_sign}


@settings(max_examples=40, phases=[Phase.generate])
@given(style=styles, seed=st.integers(0, 999))
@pytest.mark.long
def test_a_training_row_in_its_own_spelling_gets_its_own_effects(server, style, seed):
    api, rng = server.api, np.random.default_rng(seed)
    meant, spelled = columns_of(style, rng)
    arm, y = ["A", "B"] * (N // 2), rng.integers(0, 50, N).tolist()
    X = pd.DataFrame(meant)
    expected = make_learner("q_learning", penalty=None).fit(X, y, treatment=arm).effects(X)
    file = as_text(spelled | {"arm": arm, "y": y}, delimiter=";").encode()

    model = train(api, file, form_of(style), covariates=[*spelled], categorical=["group"])

    rows, route = records_of(spelled), f"/v1/models/{model['id']}"
    batch = {"patients": [{"covariates": row} for row in rows]}
    ways_in = {
        "query": [api.recommend(model["id"], row) for row in rows],
        "batch": expect(api.post(f"{route}/recommendations", json=batch))["recommendations"],
        "cohort": expect(cohort(api, model, file))["items"],
    }
    for way, answers in ways_in.items():
        effects = [[each["effect"] for each in answer["treatments"]] for answer in answers]
        np.testing.assert_allclose(effects, expected, atol=1e-8, err_msg=way)
    exported = FittedModel.from_json(api.get(f"{route}/export").text)
    np.testing.assert_allclose(exported.effects(pd.DataFrame(spelled)), expected, atol=1e-8)
