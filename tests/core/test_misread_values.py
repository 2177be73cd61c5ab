"""Durations, codes, labels and blanks that could be misread without a word."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from elearn import FittedModel, InvalidInputError, make_learner
from elearn.data.checks.notices import doubtful_labels
from elearn.features.durations import written_days
from tests.core.test_value_checks import ARM, PATIENT, N, X, Y, about, fit, warnings_of

DAYS = (Y + 10).mask(Y.index % 30 == 0)
STAYS = pd.to_timedelta(DAYS, unit="D").dt.round("s")
DURATIONS = {
    "pandas": STAYS,
    "seconds": STAYS.astype("timedelta64[s]"),
    "objects": STAYS.astype(object),
    "polars": pl.Series(STAYS.astype("timedelta64[us]").to_numpy()),
    "numpy": STAYS.astype("timedelta64[ns]").to_numpy(),
    "list": [None if each is pd.NaT else each.to_pytimedelta() for each in STAYS],
}


def fit_known(y):
    learner = make_learner("q_learning", penalty=None, missing_outcomes="drop")
    return learner.fit(X, y, treatment=ARM)


@pytest.mark.parametrize("kind", DURATIONS)
def test_a_duration_as_the_outcome_is_days_and_nat_is_missing(kind):
    rule = fit_known(DURATIONS[kind])

    np.testing.assert_allclose(rule.effects(X), fit_known(DAYS).effects(X))
    assert rule.model_.document.declared.unit == "days"
    assert "duration_in_days" in warnings_of(rule)
    with pytest.raises(InvalidInputError, match="missing in 10 rows"):
        fit(y=DURATIONS[kind])


def test_a_masked_outcome_is_missing():
    masked = np.ma.masked_equal(DAYS.fillna(-999).to_numpy(), -999)

    np.testing.assert_array_equal(fit_known(masked).effects(X), fit_known(DAYS).effects(X))


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (pd.Timestamp("2024-01-01") + STAYS, "holds dates"),
        (pl.Series(np.arange(N)).cast(pl.Date), "holds dates"),
        (np.arange(N).astype("timedelta64[M]"), "no fixed length"),
        ([datetime.timedelta(days=1), *range(1, N)], "no fixed length"),
    ],
)
def test_what_is_no_length_of_time_is_refused(y, cause):
    with pytest.raises(InvalidInputError, match=cause):
        fit_known(y)


@pytest.mark.parametrize("kind", ["pandas", "objects", "polars"])
def test_a_duration_as_a_covariate_is_days_in_training_and_in_requests(kind):
    waits = (
        pl.DataFrame({"wait": DURATIONS[kind]})
        if kind == "polars"
        else pd.DataFrame({"wait": DURATIONS[kind]})
    )
    days = pd.DataFrame({"wait": DAYS})

    rule, plain = fit(waits), fit(days)

    for rows in (slice(None), slice(5)):
        np.testing.assert_allclose(rule.effects(waits[rows]), plain.effects(days[rows]))
        with pytest.raises(InvalidInputError, match="without a unit"):
            plain.effects(waits[rows])
    answer = FittedModel.from_json(rule.model_.to_json()).recommend
    for wait in (datetime.timedelta(hours=252), np.timedelta64(252, "h"), "10.5 days", "P10DT12H"):
        assert answer({"wait": wait}) == answer({"wait": 10.5})
    assert answer({"wait": pd.NaT}) == answer({"wait": None})


@pytest.mark.parametrize("hours", [0, 36, -1, -49.5, 1000.25])
def test_durations_are_read_as_pandas_writes_them(hours):
    duration = pd.Timedelta(hours=hours)

    assert written_days(str(duration)) == pytest.approx(hours / 24)
    assert written_days(duration.isoformat()) == pytest.approx(hours / 24)


@pytest.mark.parametrize("cell", ["P", "PT", "P1M", "P1Y2D", "P53", "PT1", "12:30:00"])
def test_other_text_is_no_duration(cell):
    assert written_days(cell) is None


def test_a_repeated_outcome_that_stands_apart_is_named():
    rule = fit(y=(50 + 5 * Y).mask(Y.index < 20, -95))

    assert "-95 in 20 rows" in warnings_of(rule)["possible_missing_code"]


@pytest.mark.parametrize(
    ("draw", "codes", "n_rows"),
    [
        (lambda rng: rng.normal(50, 10, N).round(), [95], 20),
        (lambda rng: rng.normal(50, 10, N).round(1), [-95, -94, 150], 9),
        (lambda rng: rng.normal(50, 10, 100).round(1), [-12.5], 200),
        (lambda rng: rng.normal(0, 60, N).round(1), [-95], 20),
        (lambda rng: rng.lognormal(8, 1.5, N).round(), [-95], 3),
        (lambda rng: rng.lognormal(1, 1, N).round(1), [295], 10),
        (lambda rng: rng.integers(1, 6, N), [-45, 45], 10),
        (lambda rng: rng.integers(0, 2, N), [-95], 20),
    ],
)
def test_any_spelling_of_a_code_is_nearly_always_named(draw, codes, n_rows):
    rng = np.random.default_rng(0)
    columns = (np.r_[draw(rng), np.resize(codes, n_rows)] for _ in range(50))

    messages = [about(each).get("possible_missing_code", "") for each in columns]

    assert sum(all(f"{code} in " in each for code in codes) for each in messages) >= 45


HEAPED = {
    "cigarettes": lambda rng: rng.choice(
        [*range(1, 9), 15, 25, 30, 50, 60, *[10, 20, 20, 40] * 4], N
    ),
    "doses": lambda rng: rng.choice([0, 5, 10, 20, 100], N),
    "end of follow-up": lambda rng: np.minimum(rng.exponential(2000, N), 365).round(),
    "half the limit": lambda rng: np.where((x := rng.lognormal(1, 1, N).round(1)) < 1, 0.5, x),
    "shrinkage": lambda rng: np.maximum(rng.normal(-30, 40, N), -100).round(1),
}


@pytest.mark.parametrize("kind", HEAPED)
def test_heaps_floors_and_ceilings_are_seldom_taken_for_codes(kind):
    rng = np.random.default_rng(1)

    assert sum("possible_missing_code" in about(HEAPED[kind](rng)) for _ in range(100)) <= 1


@pytest.mark.parametrize(("code", "number"), [("999,9", 999.9), ("\N{MINUS SIGN}99", -99)])
def test_a_code_is_read_as_people_write_it(code, number):
    coded, blank = (X.assign(crp=X["crp"].mask(X.index < 30, each)) for each in (number, np.nan))

    rule = fit(coded, readings={"crp": {"missing_values": [code]}})

    np.testing.assert_array_equal(rule.effects(coded), fit(blank).effects(blank))
    assert "unmatched_code" not in warnings_of(rule)


@pytest.mark.parametrize(("name", "code"), [("crp", "-99,-98"), ("sex", "unknown")])
def test_a_code_that_matches_nothing_is_named(name, code):
    rule = fit(readings={name: {"missing_values": [code]}})

    assert f"{name!r} matches {code!r}" in warnings_of(rule)["unmatched_code"]


@pytest.mark.parametrize(
    "slip",
    [
        *("Placebo\tx", "Pla\ncebo", "Placebo<br>", "<i>Placebo</i>", "**Placebo**", "Placebo\\n"),
        *("**Placebo** tablet", "[Placebo](https://example.org)"),
        *("Placebo&#160;", "Pla\N{SOFT HYPHEN}cebo", "Plaecbo", "Placbo", "Pl\u0430cebo"),
    ],
)
def test_a_slip_in_one_label_is_named(slip):
    assert repr(slip) in doubtful_labels("arm", {"Placebo": 150, "Drug": 149, slip: 1})


@pytest.mark.parametrize(
    "labels",
    [
        ["Stage II", "Stage I", "Stage III"],
        ["Drug A", "Drug B", "Drug C"],
        ["male", "other", "female"],
        ["<65", "65-80", ">80"],
        ["ER+", "ER+/-", "ER-"],
        ["Hypertension", "R&D", "Hypotension"],
        ["<b>A</b>", "<b>B</b>", "C"],
    ],
)
def test_a_rare_level_of_its_own_is_no_slip(labels):
    assert doubtful_labels("x", dict(zip(labels, [150, 149, 1], strict=True))) is None


def test_a_fit_names_the_slips_among_arms_and_levels():
    arm = ARM.mask((ARM == "A") & (ARM.index < 30), "<b>A</b>")

    rule = fit(X.assign(sex=X["sex"].mask(X.index == 3, "male\nx")), treatment=arm)

    found = " ".join(each.message for each in rule.warnings_ if each.code == "similar_labels")
    assert "'A' and '<b>A</b>'" in found
    assert r"'male\nx' (in 1 row)" in found


@pytest.mark.parametrize(
    ("cells", "meaning"), [(["gout", "asthma"], "none"), ([12.5, 30, 4], 0)], ids=["level", "zero"]
)
def test_a_mostly_blank_covariate_says_how_to_declare_its_blanks(cells, meaning):
    blank = X.assign(x=pd.Series(np.resize(cells, N)).mask(X.index % 5 > 0))
    readings = {"x": {"blank": str(meaning)}}

    rule, filled = fit(blank, readings=readings), blank.fillna(meaning)

    assert f"readings={readings}" in warnings_of(fit(blank))["missing_values"]
    np.testing.assert_array_equal(rule.effects(blank), fit(filled).effects(filled))
    answer = rule.model_.recommend
    assert answer(PATIENT | {"x": None}) == answer(PATIENT | {"x": meaning})


def test_a_blank_joins_the_level_that_is_spelled_like_its_meaning():
    table = X.assign(dx2=np.resize(["None", None, "gout"], N))

    rule = fit(table, readings={"dx2": {"blank": "none"}})

    filled = table.fillna("None")
    np.testing.assert_array_equal(rule.effects(table), fit(filled).effects(filled))


def test_a_word_for_the_blanks_among_numbers_is_refused():
    with pytest.raises(InvalidInputError, match="a blank cannot mean 'none'"):
        fit(readings={"crp": {"blank": "none"}})
