"""JSON that describes its columns apart from its rows."""

import json
import zlib

import pytest

from tests.service.tables.files import TRIAL, read, records_of, refusal, rows_of

NAMES, *ROWS = rows_of(TRIAL)
COLUMNS = [{"itemOID": f"IT.{name}", "name": name, "label": name.title()} for name in NAMES]
HEAD = {"datasetJSONVersion": "1.1.0", "records": len(ROWS), "columns": COLUMNS}
VERSION_1_0 = {
    "records": len(ROWS),
    "items": [{"OID": "ITEMGROUPDATASEQ", "name": "ITEMGROUPDATASEQ"}, *COLUMNS],
    "itemData": [[number, *row] for number, row in enumerate(ROWS, 1)],
}


def as_lines(*values):
    return "".join(f"{json.dumps(each)}\n" for each in values)


CDISC = {
    "1.1": as_lines(HEAD | {"rows": ROWS}),
    "lines": as_lines(HEAD, *ROWS),
    "packed": zlib.compress(as_lines(HEAD, *ROWS).encode(), 9),
    "1.0": as_lines({"clinicalData": {"studyOID": "S", "itemGroupData": {"IG.A": VERSION_1_0}}}),
}


@pytest.mark.parametrize("form", CDISC)
def test_the_rows_are_the_patients_and_the_labels_describe_the_columns(form):
    result = read(CDISC[form])

    assert (result.values, result.column("age").description) == (TRIAL, "Age")


@pytest.mark.parametrize(
    "document",
    [
        {"columns": NAMES, "rows": ROWS},
        {"data": records_of(TRIAL), "sorted_by": [["age", "desc"]]},
        {"fields": [{"name": name, "type": "any"} for name in NAMES], "data": ROWS},
        {"schema": {"fields": [{"name": name} for name in NAMES]}, "data": ROWS},
        {"columns": [{"name": name} for name in NAMES], "rows": records_of(TRIAL)},
    ],
)
def test_other_programs_lists_of_columns(document):
    assert read(json.dumps(document)).values == TRIAL


def test_a_column_of_objects_is_not_taken_for_the_table():
    columns = {"arm": ["A", "B"], "lab": [{"crp": 1}, {"crp": 2}]}

    assert read(json.dumps(columns)).values == {"arm": ["A", "B"], "lab.crp": [1, 2]}


def test_a_quoted_decimal_is_a_fraction_whatever_other_cells_suggest():
    columns = [{"name": "dose", "dataType": "decimal"}, {"name": "sites", "dataType": "string"}]

    result = read(json.dumps({"columns": columns, "rows": [["1.250", "1,5"], ["2.125", "2,5"]]}))

    assert result.values["dose"] == [1.25, 2.125]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (as_lines(HEAD, *ROWS[:-1]), "damaged_file"),
        (as_lines(HEAD), "damaged_file"),
        (as_lines(HEAD | {"records": 0, "rows": []}), "no_rows"),
        (as_lines(HEAD, *ROWS[:-1], ROWS[-1][1:]), "ragged_rows"),
        (as_lines({"meta": [{"title": name} for name in NAMES], "body": ROWS}), "not_records"),
    ],
    ids=["a row short", "no rows", "empty", "a cell short", "unknown layout"],
)
def test_the_descriptions_never_stand_in_for_missing_rows(content, code):
    refusal(content, code)
