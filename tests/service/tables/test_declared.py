"""Codes for missing and meanings of blanks, as an upload gives them."""

import pytest

from tests.service.tables.files import as_parquet, read, read_cells, refusal

MINUS = "\N{MINUS SIGN}"


@pytest.mark.parametrize(
    ("cell", "other", "code"),
    [
        ("999,9", "1,5", "999,9"),
        ("999,90", "1,5", "999,9"),
        ("999,9", "1,5", "999.9"),
        ("999.9", "1.5", "999,9"),
        ("9999", "1,5", "9.999"),
        ("9999", "1.5", "9,999"),
        ("-99", "1.5", f"{MINUS}99"),
        (f"{MINUS}99", "1.5", "-99"),
        ("-99,0", "1,5", "\N{EN DASH}99"),
    ],
)
@pytest.mark.parametrize("option", ["missing_values", "column_missing_values"])
def test_a_code_is_read_as_the_file_is(cell, other, code, option):
    given = {option: [code if option == "missing_values" else f"x={code}"]}

    result = read_cells([other, cell, "9", "999"], **given)

    assert result.values["x"] == [1.5, None, 9, 999]
    assert not {"unmatched_code", "codes_split"} & set(result.warnings)


def test_a_written_code_matches_a_files_own_numbers():
    content = as_parquet({"x": [1.5, 999.9, -99], "n": [1, 2, 3]})

    assert read(content, missing_values=["999,9", f"{MINUS}99"]).values["x"] == [1.5, None, None]


@pytest.mark.parametrize(
    ("cells", "entry"),
    [
        (["-99", "-98", "1.5"], "-99,-98"),
        (["-99", "-98", "1,5"], "-99,-98"),
        (["998", "999", "1.5"], "998,999"),
        (["998", "999", "1,5"], "998; 999"),
        (["999,9", "888,8", "1,5"], "999,9, 888,8"),
        (["999", "-99", "1.5"], "-99,999"),
        (["refused", "not asked", "1.5"], "refused, not asked"),
    ],
)
def test_two_codes_in_one_entry_are_both_missing(cells, entry):
    result = read_cells(cells, missing_values=[entry])

    assert result.values["x"] == [None, None, 1.5]
    assert entry in result.warnings["codes_split"]


@pytest.mark.parametrize(
    ("cells", "entry"),
    [(["999", "9", "1,5"], "999,9"), (["No", "Yes", "No"], "No, not asked"), (["1", "2"], "-99")],
)
def test_a_code_that_matches_nothing_is_named_and_blanks_nothing(cells, entry):
    result = read_cells(cells, missing_values=[entry])

    assert None not in result.values["x"]
    assert f"matches '{entry}'" in result.warnings["unmatched_code"]


def test_each_columns_codes_are_held_against_that_column():
    result = read("a,b\n-1,5\n2,-9\n", column_missing_values=["a=-1, b=-9", "a = -9"])

    assert result.values == {"a": [None, 2], "b": [5, None]}
    assert "No cell of 'a' matches '-9'" in result.warnings["unmatched_code"]


def test_a_literal_value_that_matches_nothing_is_named():
    assert "'na'" in read_cells(["NA", "B"], literal_values=["na"]).warnings["unmatched_code"]
    assert read_cells(["NA", "B"], literal_values=["NA"]).warnings == {}


@pytest.mark.parametrize(
    ("cells", "meaning", "values"),
    [
        (["gout", "", "NA", "asthma"], "none", ["gout", "none", "none", "asthma"]),
        (["gout", "", "None"], "none", ["gout", "None", "None"]),
        (["250", "", "401"], "none", ["250", "none", "401"]),
        (["12,5", "", "30"], "0", [12.5, 0, 30]),
    ],
)
def test_a_blank_becomes_what_it_means(cells, meaning, values):
    result = read_cells(cells, blank_means=[f"x={meaning}"])

    assert (result.values["x"], result.column("x").n_missing) == (values, 0)
    assert result.column("x").reading.blank == str(values[1])


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"blank_means": ["x=NA"]}, "unclear_blank"),
        ({"blank_means": ["x=none", "x=other"]}, "unclear_blank"),
        ({"blank_means": ["x=none"], "missing_values": ["refused"]}, "unclear_blank"),
        ({"blank_means": ["x"]}, "unknown_column"),
    ],
)
def test_a_meaning_that_would_be_lost_or_spread_is_refused(options, code):
    error = refusal("x,n\ngout,1\n,2\nrefused,3\n", code, **options)

    assert error.problem.parameter == "blank_means"
