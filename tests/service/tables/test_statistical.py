import datetime

import polars as pl
import pytest
from pyreadstat import write_dta, write_por, write_sav, write_xport

from tests.service.tables.files import TRIAL, as_statistical, read, refusal

CODES = {"arm": [1, 2, 1], "pain": [0, 4, 10]}
LABELS = {"arm": {1: "Placebo", 2: "Drug"}, "pain": {0: "none", 10: "worst"}}

labelled = pytest.mark.parametrize("write", [write_sav, write_dta])


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (write_sav, {"compress": True}),
        (write_sav, {"row_compress": True}),
        (write_dta, {"version": 8}),
        (write_dta, {"version": 13}),
        (write_xport, {"file_format_version": 5}),
    ],
)
def test_older_and_compressed_versions(write, options):
    assert read(as_statistical(write, TRIAL, **options)).values == TRIAL


@labelled
def test_codes_become_their_labels_but_a_scale_stays_a_number(write):
    content = as_statistical(
        write, CODES, variable_value_labels=LABELS, column_labels={"pain": "Pain at rest"}
    )
    result = read(content)
    assert result.values == {"arm": ["Placebo", "Drug", "Placebo"], "pain": [0, 4, 10]}
    assert result.column("arm").value_labels == {"1": "Placebo", "2": "Drug"}
    assert result.column("pain").description == "Pain at rest"
    assert read(content, value_labels=False).values == CODES
    assert read(content, numeric_columns=["arm"]).values == CODES


@labelled
def test_codes_that_share_a_label_stay_apart(write):
    content = as_statistical(write, CODES, variable_value_labels={"arm": {1: "Other", 2: "other"}})
    assert read(content).values["arm"] == ["Other (1)", "other (2)", "Other (1)"]


def test_the_missing_values_that_spss_declares_are_missing():
    columns = {"age": [61, 999, 47], "n": [1, 2, 3]}
    content = as_statistical(write_sav, columns, missing_ranges={"age": [999]})
    assert read(content).values["age"] == [61, None, 47]


@pytest.mark.parametrize("write", [write_sav, write_dta, write_xport])
def test_dates_are_not_read_as_counts_of_days(write):
    result = read(as_statistical(write, {"seen": [datetime.date(2024, 1, 31)], "n": [1]}))
    assert (result.values["seen"], result.column("seen").type) == (["2024-01-31"], "date")


def test_stata_single_precision_reads_as_it_was_typed(tmp_path):
    import pandas as pd

    pd.DataFrame({"weight": [80.7, 0.1]}, dtype="float32").to_stata(tmp_path / "a.dta")
    assert read((tmp_path / "a.dta").read_bytes()).values["weight"] == [80.7, 0.1]


def test_a_legacy_code_page_is_assumed_and_named():
    content = as_statistical(write_xport, {"site": ["Z?rich"], "n": [1]}).replace(b"Z?", b"Z\xfc")
    result = read(content)
    assert result.values["site"] == ["Zürich"]
    assert "encoding_guessed" in result.warnings


def test_a_transport_file_cut_between_its_records_is_refused():
    content = as_statistical(write_xport, pl.DataFrame({name: range(30) for name in "abc"}))
    refusal(content[:-80], "damaged_file")


def test_a_transport_file_with_two_tables_is_refused():
    content = as_statistical(write_xport, TRIAL)
    refusal(content + content[240:], "not_one_file")


def test_a_portable_file_keeps_its_values():
    result = read(as_statistical(write_por, {"ARM": ["A", "B"], "AGE": [61.5, None]}))
    assert (result.values, result.warnings) == ({"ARM": ["A", "B"], "AGE": [61.5, None]}, {})
