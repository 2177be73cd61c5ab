"""What the library makes of data as people keep it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from elearn import ELearner, FittedModel, InvalidInputError, compare, evaluate, make_learner
from elearn.data.checks.notices import ValueChecks

N = 300
RNG = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "age": RNG.integers(30, 85, N),
        "sex": RNG.choice(["male", "female"], N),
        "crp": RNG.lognormal(1, 0.8, N).round(1),
    }
)
ARM = pd.Series(RNG.choice(["A", "B"], N))
Y = pd.Series((ARM == "B") * (X["age"] - 55) / 15 + RNG.normal(size=N)).round(2)
PATIENT = {"age": 70, "sex": "male", "crp": 3}
CHECKS = ValueChecks("row {}".format, lambda name, code: "declare it")


def fit(X=X, y=Y, treatment=ARM, method="q_learning", **known):
    return make_learner(method, penalty=None).fit(X, y, treatment=treatment, **known)


def warnings_of(result):
    return {each.code: each.message for each in result.warnings_}


def about(values):
    notices = CHECKS.numbers("x", np.asarray(values, dtype=float), is_covariate=True)
    return {each.code: each.message for each in notices}


@pytest.mark.parametrize("name", ["y", "treatment", "patient_id", "sample_weight"])
def test_a_series_in_another_order_is_refused(name):
    order = X.sort_values("age").index
    given = {"y": Y, "treatment": ARM, "patient_id": pd.Series(range(N)), "sample_weight": Y**2}
    known = {each: values if each == name else values[order] for each, values in given.items()}

    with pytest.raises(InvalidInputError, match=f"X and {name} have different pandas indexes"):
        fit(X.loc[order], **known)


def test_an_evaluation_checks_the_indexes_too():
    with pytest.raises(InvalidInputError, match="different pandas indexes"):
        evaluate(fit(), X.sort_values("age"), Y, treatment=ARM)


def test_a_frame_that_was_numbered_afresh_is_paired_by_position_with_a_warning():
    rows = X.index[X["age"] > 40]

    rule = fit(X.loc[rows].reset_index(drop=True), Y[rows], ARM[rows])

    assert "by position" in warnings_of(rule)["index_mismatch"]
    np.testing.assert_array_equal(rule.effects(X), fit(X.loc[rows], Y[rows], ARM[rows]).effects(X))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("names", [("B", "A"), ("p_b", "p_a"), ("P(B)", "P(A)")])
def test_a_frames_columns_are_matched_to_arms_by_name(frame, names):
    chance = np.linspace(0.2, 0.7, N)
    in_order, named = np.c_[1 - chance, chance], frame({names[0]: chance, names[1]: 1 - chance})

    rules = [
        fit(method="dwols", propensities=each) for each in (named, in_order, in_order[:, ::-1])
    ]

    np.testing.assert_array_equal(rules[0].effects(X), rules[1].effects(X))
    assert not np.allclose(rules[0].effects(X), rules[2].effects(X))


def test_columns_that_name_no_arm_are_refused_unless_they_are_only_numbered():
    halves = np.full((N, 2), 0.5)

    assert fit(propensities=pd.DataFrame(halves)).model_.document.options["propensity"] == "columns"
    with pytest.raises(InvalidInputError, match=r"\(treated, control\) do not name the arms"):
        fit(method="e_learning", variances=pd.DataFrame(halves, columns=["treated", "control"]))


@pytest.mark.parametrize(
    ("values", "codes", "n_rows"),
    [
        (RNG.normal(200, 40, N).round(), [-9], 30),
        (X["crp"], [-1], 1),
        (X["crp"], [999.9], 3),
        (X["age"], [998, 999], 6),
        (X["age"], [99], 20),
        (RNG.lognormal(8, 1, N).round(), [-7, -8], 10),
        (RNG.lognormal(6, 0.8, N).round(), [999], 20),
        (RNG.integers(1, 3, N), [7, 9], 8),
        (RNG.poisson(2, N), [-1], 25),
        (RNG.normal(120, 12, N).round(), [0], 8),
        (RNG.normal(0, 5, N), [-99], 2),
        (RNG.integers(0, 2, N), [-1], 20),
    ],
)
def test_each_likely_code_for_missing_is_named(values, codes, n_rows):
    found = about(np.r_[np.resize(codes, n_rows), values])

    assert list(found) == ["possible_missing_code"]
    assert all(
        f"{code} in {n_rows // len(codes)} row" in found["possible_missing_code"] for code in codes
    )


CLEAN = {
    "change": lambda rng: rng.normal(0, 30, N).round(),
    "cost": lambda rng: rng.lognormal(8, 1.5, N).round(),
    "count": lambda rng: rng.negative_binomial(1, 0.3, N),
    "waiting time": lambda rng: rng.exponential(30, N),
    "heavy tails": lambda rng: rng.standard_t(3, N),
    "mostly zero": lambda rng: (rng.random(N) < 0.3) * rng.gamma(2, 10, N).round(1),
    "saturation": lambda rng: np.minimum(rng.normal(96, 2, N), 99).round(),
    "scale": lambda rng: rng.integers(-2, 3, N),
    "temperature": lambda rng: rng.normal(98.6, 0.7, N).round(1),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_clean_columns_seldom_draw_a_warning(kind):
    rng = np.random.default_rng(1)

    assert sum(bool(about(CLEAN[kind](rng))) for _ in range(100)) <= 1


def test_a_declared_code_is_missing_in_training_and_in_requests():
    coded, blank = (X.assign(crp=X["crp"].mask(X.index < 30, each)) for each in (-1, np.nan))

    rule = fit(coded, readings={"crp": {"missing_values": [-1]}})

    assert "'missing_values': [-1]" in warnings_of(fit(coded))["possible_missing_code"]
    np.testing.assert_array_equal(rule.effects(coded), fit(blank).effects(blank))
    model = FittedModel.from_json(rule.model_.to_json())
    assert model.recommend(PATIENT | {"crp": -1}) == model.recommend(PATIENT | {"crp": None})


@pytest.mark.parametrize(
    ("arms", "suspects"),
    [
        (["-9", "0", "1"], ["-9"]),
        (["1", "2", "99"], ["99"]),
        (["-1", "1", "2"], ["-1"]),
        (["A", "B", "Unknown"], ["Unknown"]),
        (["A", "B", "#REF!"], ["#REF!"]),
        (["#1", "#2", "#3"], []),
        (["-1", "1"], []),
        (["-1", "0", "1"], []),
        (["0", "50", "99"], []),
        (list("123456789"), []),
    ],
)
def test_an_arm_that_is_a_code_for_missing_is_named(arms, suspects):
    assert [each.treatment for each in CHECKS.arms("arm", dict.fromkeys(arms, 9))] == suspects


def test_an_answer_that_names_such_an_arm_is_unsupported():
    is_coded = X.index < 60
    model = fit(y=Y + 5 * is_coded, treatment=np.where(is_coded, -9, ARM == "B")).model_

    answer = model.recommend(PATIENT)

    assert (answer["recommended"], answer["confidence"]) == ("-9", "unsupported")
    assert "not_an_arm" in [each["code"] for each in answer["warnings"]]
    assert model.recommend(PATIENT, exclude=[-9])["confidence"] != "unsupported"


def test_a_wild_cell_is_named_by_the_callers_row_before_lesser_warnings():
    weight = np.r_[np.zeros(5), np.ones(N - 5)]

    rule = fit(
        X.assign(crp=X["crp"].mask(X.index < 20)), Y.mask(Y.index == 17, 450), sample_weight=weight
    )

    assert "'y' is 450 in row 17 (from 0)" in warnings_of(rule)["wild_value"]
    codes = list(warnings_of(rule))
    assert codes.index("wild_value") < codes.index("missing_values")


@pytest.mark.parametrize("slips", [[-45], [450, 380], [45, 4500]])
def test_slips_of_any_size_and_sign_are_found(slips):
    message = about(np.r_[Y, slips])["wild_value"]

    assert all(f"{each} in row" in message for each in slips)


def test_a_height_in_metres_among_centimetres_is_found():
    heights = np.r_[np.random.default_rng(0).normal(170, 12, N).round(), 1.72]

    assert "1.72 in row 300," in about(heights)["wild_value"]


@pytest.mark.parametrize("y", [Y, Y > 0], ids=["numeric", "yes or no"])
@pytest.mark.parametrize(("columns", "shuffle"), [(list(X), True), (["age", "sex"], False)])
def test_pasted_rows_are_found_and_coarse_ones_are_not(y, columns, shuffle):
    rows = np.r_[0:N, 100:230]
    rows = np.random.default_rng(0).permutation(rows) if shuffle else rows
    pasted = X[columns].iloc[rows], y.iloc[rows], ARM.iloc[rows]

    assert "duplicate_rows" in warnings_of(fit(*pasted))
    assert "duplicate_rows" not in warnings_of(fit(*pasted, patient_id=rows))
    assert "duplicate_rows" not in warnings_of(fit(X[columns], y))


def test_a_comparison_checks_the_values():
    learners = {name: make_learner(name) for name in ("q_learning", "dwols")}

    found = compare(learners, X, Y.mask(Y.index == 3, 450), treatment=ARM)

    assert "wild_value" in [each.code for each in found.warnings]


def test_coded_categories_are_named_and_a_value_between_them_is_unsupported():
    rule = fit(X.assign(race=np.arange(N) % 5 + 1))

    between = rule.model_.recommend(PATIENT | {"race": 2.5})

    assert "`categorical`" in warnings_of(rule)["coded_categories"]
    assert between["confidence"] == "unsupported"
    assert "one of 1, 2, 3, 4, 5" in between["warnings"][0]["message"]


def test_genotypes_are_three_levels_and_other_slips_of_case_are_named():
    sex = X["sex"].mask((X.index < 9) & (X["sex"] == "male"), "MALE")

    rule = fit(X.assign(sex=sex, gene=np.resize(["AA", "Aa", "aa"], N)))

    levels = {each.name: each.levels for each in rule.model_.document.covariates}
    assert (levels["gene"], len(levels["sex"])) == (["AA", "Aa", "aa"], 2)
    assert "'sex'" in warnings_of(rule)["labels_merged"]
    effects = rule.effects(pd.DataFrame([PATIENT | {"gene": each} for each in levels["gene"]]))
    assert len(set(effects[:, 0])) == 3


def test_the_blanks_of_a_flag_are_named_and_can_mean_no():
    flagged = X.assign(flag=np.resize(["Y", None, None], N))

    rule = fit(flagged, readings={"flag": {"blank": "N"}})

    assert "{'flag': {'blank': 'N'}}" in warnings_of(fit(flagged))["blank_flag"]
    assert rule.warnings_ == []
    filled = flagged.fillna("N")
    np.testing.assert_array_equal(rule.effects(flagged), fit(filled).effects(filled))


def test_a_unit_is_kept_and_another_is_refused():
    rule = fit(X.assign(age=X["age"].astype(str) + " years"))

    np.testing.assert_array_equal(rule.effects(X), fit().effects(X))
    assert rule.model_.recommend(PATIENT | {"age": "70 Year"}) == rule.model_.recommend(PATIENT)
    with pytest.raises(InvalidInputError, match="trained in 'years', not 'months'"):
        rule.predict(X.assign(age=X["age"].astype(str) + " months"))
    with pytest.raises(InvalidInputError, match="mixes the units"):
        fit(X.assign(age=X["age"].astype(str) + np.resize([" years", " months"], N)))


@pytest.mark.parametrize(
    ("cell", "number", "option"), [("<5", 5, "use_limits"), ("1.5-", -1.5, "accounting_signs")]
)
def test_a_limit_or_a_trailing_minus_is_refused_with_its_remedy(cell, number, option):
    written = X.assign(crp=X["crp"].astype(str).mask(X.index < 9, cell))
    meant = X.assign(crp=X["crp"].mask(X.index < 9, number))

    with pytest.raises(InvalidInputError, match=f"{option}': True"):
        fit(written)
    rule = fit(written, readings={"crp": {option: True}})

    np.testing.assert_array_equal(rule.effects(written), fit(meant).effects(meant))


def test_a_spreadsheets_error_among_numbers_is_named():
    with pytest.raises(InvalidInputError, match="#DIV/0!"):
        fit(X.assign(crp=X["crp"].astype(object).mask(X.index == 3, "#DIV/0!")))
    with pytest.raises(InvalidInputError, match="#DIV/0!"):
        fit(y=Y.astype(object).mask(Y.index == 3, "#DIV/0!"))


def test_identifiers_that_are_one_number_are_different_patients():
    spelled = [f"{row // 20}.{row % 20 + 1}" for row in range(N)]

    assert fit(patient_id=spelled).model_.recommend(PATIENT) == fit().model_.recommend(PATIENT)


def test_a_point_that_may_group_thousands_is_settled_by_the_range_or_refused():
    scaled = X.assign(crp=X["crp"] * 1000, wide=X["crp"] ** 4)
    model = fit(scaled, readings={name: {"decimal": ","} for name in ("age", "crp", "wide")}).model_

    def codes(**values):
        return model.codes(pd.DataFrame([PATIENT | {"wide": 1} | values]))[0, [0, 2]].tolist()

    assert codes(age="70.125", crp="2.500") == codes(age="70,125", crp="2500") == [70.125, 2500]
    with pytest.raises(InvalidInputError, match=r"Send 2500 for that, or 2\.5000 for the fraction"):
        codes(wide="2.500")


@pytest.mark.parametrize("levels", [["Yes", "No"], ["Y", "N"], [True, False], [1, 0]])
def test_every_word_for_yes_is_yes(levels):
    model = fit(X.assign(smoker=np.resize(levels, N))).model_

    def answers(words):
        return [model.recommend(PATIENT | {"smoker": word}) for word in words]

    yes, no = answers(levels)
    assert yes != no
    assert answers(["Y", "yes", "true", True, "1", 1]) == [yes] * 6
    assert answers(["n", "NO", "false", False, "0", 0.0]) == [no] * 6


@pytest.mark.parametrize(("levels", "word"), [([1, 2], "true"), ([0, 1], "F"), (["T", "N"], "1")])
def test_a_word_that_may_mean_something_else_is_refused(levels, word):
    model = fit(X.assign(kind=np.resize(levels, N))).model_

    with pytest.raises(InvalidInputError, match="'kind'"):
        model.recommend(PATIENT | {"kind": word})


@pytest.mark.parametrize(
    ("readings", "cause"),
    [({"cpr": {}}, "not among the covariates"), ({"crp": {"units": "mg"}}, "units")],
)
def test_a_misspelt_reading_is_refused(readings, cause):
    with pytest.raises(InvalidInputError, match=cause):
        fit(readings=readings)


def test_a_number_sent_as_text_is_that_number_unless_it_is_a_missing_code():
    rng = np.random.default_rng(0)
    X, y, arm = {"crp": rng.normal(0, 5, 200)}, rng.normal(size=200), rng.integers(0, 2, 200)
    readings = {"crp": {"missing_values": [-1]}}
    rule = ELearner(basis="linear").fit(pl.DataFrame(X), y, treatment=arm, readings=readings)
    answer = rule.model_.recommend

    assert answer({"crp": " 2.50"}) == answer({"crp": 2.5}) != answer({"crp": None})
    assert answer({"crp": "-1.0"}) == answer({"crp": None})
