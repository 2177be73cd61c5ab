"""Columns as trial exports and laboratories write them."""

import numpy as np
import pytest
from pyreadstat import write_sav

from tests.service.tables.files import as_statistical, as_text, read, read_cells, refusal

SITE_THEN_NUMBER = [f"{site}.{number}" for site in (1, 2) for number in range(1, 14)]


def named(name, cells, **options):
    return read(as_text({name: cells, "n": [1] * len(cells)}), **options)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("patient_id", ["1.1", "1.10"]),
        ("SUBJID", ["1.01", "1.10", "2.01"]),
        ("id", ["1E5", "100000", "2E3"]),
        ("Record No", ["+1", "1", "2"]),
        ("screening", SITE_THEN_NUMBER),
    ],
)
def test_identifiers_that_look_like_numbers_keep_their_spelling(name, cells):
    assert named(name, cells).values[name] == cells


@pytest.mark.parametrize("n_rows", [500, 5000])
def test_one_trailing_zero_is_noticed_in_a_column_of_any_length(n_rows):
    cells = [f"{at}.5" for at in range(n_rows)]
    cells[-3] = "7.10"

    assert named("k", cells).column("k").respelled == "7.10"


def test_measurements_and_whole_identifiers_are_still_numbers():
    assert named("id", ["1.0", "2.0", "3.0"]).values["id"] == [1, 2, 3]
    column = named("creatinine", ["1.1", "1.10", "0.9"] * 9).column("creatinine")
    assert (column.type, column.n_distinct, column.respelled) == ("numeric", 2, "1.10")


@pytest.mark.parametrize(
    "levels",
    [
        ["AA", "Aa", "aa"],
        ["RR", "rr", "not typed"],
        ["B/B", "B/b"],
        ["AaBb", "AABB"],
        ["K", "k"],
        ["A-A", "A-a"],
    ],
)
def test_case_tells_genotypes_apart(levels):
    result = read_cells(levels * 2)

    assert (result.values["x"], result.warnings) == (levels * 2, {})


@pytest.mark.parametrize(
    ("cells", "n_levels"),
    [
        (["NO", "No", "no"], 1),
        (["M", "m", "F", "f"], 2),
        (["AA", "aa", "AG", "ag"], 2),
        (["CC", "Cc", "Untyped", "untyped"], 3),
    ],
)
def test_slips_of_case_are_merged_unless_the_column_is_kept_as_written(cells, n_levels):
    assert read_cells(cells).column("x").n_distinct == n_levels
    assert read_cells(cells, text_columns=["x"]).column("x").reading.as_written


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["<5", "7.5", ">60", "≤ 0.3", ">=90"], [5, 7.5, 60, 0.3, 90]),
        (["<0,5", "7,5"], [0.5, 7.5]),
        (["<5 mg/L", *(f"{at} mg/L" for at in range(6, 18))], list(range(5, 18))),
    ],
)
def test_limits_can_be_used(cells, numbers):
    assert "`use_limits`" in read_cells(cells).warnings["non_numeric_cells"]
    assert read_cells(cells, use_limits=True).values["x"] == numbers


@pytest.mark.parametrize("groups", [["<65", ">=65"], ["<65", "65-80", ">80"]])
def test_age_groups_are_no_limits(groups):
    assert read_cells(groups * 3, use_limits=True).values["x"] == groups * 3


@pytest.mark.parametrize("form", ["({})", "{}-"])
@pytest.mark.parametrize("others", [[], ["7.5"]])
def test_an_accountants_negatives_are_named_and_can_be_read(form, others):
    cells = [form.format(at + 0.5) for at in range(12)] + others

    assert "is a negative number" in read_cells(cells).warnings["non_numeric_cells"]
    numbers = read_cells(cells, numeric_columns=["x"]).values["x"]
    assert numbers == [-at - 0.5 for at in range(12)] + list(map(float, others))


@pytest.mark.parametrize("unit", ["mL/min/1.73m2", "mm Hg", "kg/m²", "x10^9/L", "/µL", "°C"])
def test_a_laboratorys_unit_is_kept_in_the_reading(unit):
    result = read_cells([*(f"{at} {unit}" for at in range(50, 70)), "unknown"])

    assert result.values["x"] == [*range(50, 70), None]
    assert result.column("x").reading.unit == unit


def test_a_unit_under_the_header_is_kept_too():
    result = read("arm,age,weight\n,Age at entry,(lb)\nA,61,170\nB,47,150\nA,50,160\n")

    assert (result.column("age").reading, result.column("weight").reading.unit) == (None, "lb")


@pytest.mark.parametrize(("yes", "no"), [("Y", "N"), ("Yes", "No"), ("x", "no"), (1, 0)])
def test_the_blanks_of_a_flag_are_named_and_can_mean_no(yes, no):
    cells = [yes, None, yes, "NA"]

    assert "blanks in 2 rows" in read_cells(cells).column("x").caution.message
    assert read_cells(cells, blank_means_no=["x"]).values["x"] == [yes, no, yes, no]


@pytest.mark.parametrize("cells", [["Y", None, "U"], ["Y", None, "-9"]])
def test_blanks_mean_no_only_in_a_flag(cells):
    text = as_text({"x": cells, "n": [1] * 3})

    refusal(text, "not_a_flag", blank_means_no=["x"], missing_values=["-9"])


def test_a_code_for_missing_can_be_one_columns_own():
    text = "crp,change\n-1,-1\n2.5,3\n"

    result = read(text, column_missing_values=["crp=-1"])

    assert result.values == {"crp": [None, 2.5], "change": [-1, 3]}
    refusal(text, "unknown_column", column_missing_values=["cpr=-1"])


def test_the_codes_that_spss_declares_are_kept_with_their_labels():
    content = as_statistical(
        write_sav,
        {"age": [61, -99, 998], "sex": [1, 9, 2]},
        missing_ranges={"age": [-99, {"lo": 997, "hi": 999}], "sex": [9]},
        variable_value_labels={"age": {-99: "Refused"}, "sex": {1: "m", 2: "f", 9: "Not asked"}},
    )

    result = read(content)

    assert result.values == {"age": [61, None, None], "sex": ["m", None, "f"]}
    age = result.column("age")
    assert (age.reading.missing_values, age.value_labels) == (["-99", "Refused", "998"], {})
    assert age.reading.missing_ranges == [(997, 999)]


@pytest.mark.parametrize(
    ("name", "cells", "code"),
    [
        ("race", [1, 2, 3, 4, 5], "coded_categories"),
        ("RACEN", [1, 2, 6], "coded_categories"),
        ("marital_status", [0, 1, 2], "coded_categories"),
        ("TumourType", [1, 2, 3], "coded_categories"),
        ("racecat", [1, 2, 3], "coded_categories"),
        ("demo_race_v2", [1, 2, 3], "coded_categories"),
        ("smoking", [1, 2, 3], "coded_categories"),
        ("education", list(range(8, 20)), None),
        ("race", [0, 1], None),
        ("ecog", [0, 1, 2, 3], None),
        ("days in hospital", [1, 2, 3, 4], None),
        ("randomised", list(range(44000, 45000, 53)), "serial_dates"),
        ("BRTHDT", list(range(9000, 30000, 997)), "serial_dates"),
        ("income", list(range(9000, 90000, 4001)), None),
        ("birthweight", list(range(2000, 4500, 113)), None),
    ],
)
def test_numbers_that_are_codes_or_dates_get_a_caution(name, cells, code):
    caution = named(name, cells * 2).column(name).caution

    assert (caution and caution.code) == code


def test_the_number_beside_an_adam_label_is_a_code():
    result = read("SMOKE,SMOKEN\nnever,1\nformer,2\ncurrent,3\nnever,1\n")

    assert result.column("SMOKEN").caution.code == "coded_categories"


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("gbk", ["男", "女"]),
        ("gbk", ["性别", "年龄", "男", "女"]),
        ("gbk", ["试验组", "对照组"]),
        ("gbk", ["是", "否", "高血压"]),
        ("cp949", ["남", "여"]),
        ("cp949", ["성별", "나이", "남자", "여자", "고혈압", "없음"]),
    ],
)
def test_chinese_and_korean_are_told_apart(encoding, labels):
    columns = {"x": labels, "n": list(range(len(labels)))}

    assert read(as_text(columns).encode(encoding)).values == columns


RNG = np.random.default_rng(0)
PATIENTS = {
    "id": list(range(101, 141)),
    "arm": ["Drug A", "Placebo"] * 20,
    "age": RNG.integers(30, 80, 40).tolist(),
    "y": RNG.normal(size=40).round(2).tolist(),
}


def statistic(function, form, start=",,"):
    return start + ",".join(f"{function(PATIENTS[name]):{form}}" for name in ("age", "y"))


@pytest.mark.parametrize(
    "rows",
    [
        ",Source: the registry,,",
        ",* Measured at rest,,\n,Locked,,",
        "Note,Ages are at the first visit,,",
        ",,,Change from baseline in kg",
        statistic(np.mean, ".1f"),
        statistic(np.mean, ".15g"),
        statistic(np.sum, ".2f"),
        statistic(np.mean, ".2f", "Promedio,,"),
        "\n".join([statistic(np.mean, ".2f"), statistic(np.std, ".2f"), ",See page 2,,"]),
        "\n".join(statistic(each, ".2f") for each in (np.min, np.max, np.mean)),
        "\n".join(statistic(each, ".2f") for each in (np.mean, np.var, np.ptp, np.median, np.max)),
    ],
)
def test_notes_and_unlabelled_summaries_are_left_out_and_named(rows):
    result = read(f"{as_text(PATIENTS)}{rows}\n")

    assert result.values == PATIENTS
    assert "row 42" in result.warnings["rows_below_table"]


@pytest.mark.parametrize("row", [",,61,0.5", "141,,,", "141,Drug B,,", ",Placebo,,", "P 141,,55,"])
def test_a_last_patient_with_blanks_is_kept(row):
    assert read(f"{as_text(PATIENTS)}{row}\n").table.height == 41


@pytest.mark.parametrize("start", [",Placebo,", "P141,,"])
def test_a_patient_who_happens_to_be_average_is_kept(start):
    patients = PATIENTS | {"id": [f"P{each}" for each in PATIENTS["id"]]}

    assert read(f"{as_text(patients)}{statistic(np.mean, '.1f', start)}\n").table.height == 41


@pytest.mark.parametrize("filler", ["x", "x, ", "x\n"])
def test_a_huge_cell_is_refused_by_the_limit_that_it_passes(filler):
    def with_note(length):
        return as_text(
            {"arm": ["A", "B", "A"], "note": ["ok", "ok", filler * (length // len(filler))]}
        )

    assert "4,194,304 characters" in str(refusal(with_note(5_000_000), "cell_too_long"))
    assert read(with_note(200_000)).table.shape == (3, 2)


def test_warnings_that_can_change_an_answer_come_first():
    result = read("Trial 7\n\narm,y,empty\nA,1,\na,?,\nB,2,\n")

    assert next(iter(result.warnings)) == "read_as_missing"
    assert len(result.warnings) == 4
