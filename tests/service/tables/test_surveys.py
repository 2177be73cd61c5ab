import csv
import io
import json

import pytest

from tests.service.tables.files import as_workbook, read

NAMES = ["StartDate", "Status", "Progress", "Finished", "ResponseId", "Q1", "Q2"]
QUESTIONS = ["Start Date", "Response Type", "Progress", "Finished", "Response ID"]
QUESTIONS += ["How old are you,\nin years?", "Which group?"]
TAGS = [json.dumps({"ImportId": "startDate", "timeZone": "America/Denver"})]
TAGS += [json.dumps({"ImportId": name.lower()}) for name in NAMES[1:]]


def responses(n_rows):
    return [
        [f"2024-03-01 10:{at:02}:00", "IP Address", 100, "True", f"R_{at}x", 30 + at, "AB"[at % 2]]
        for at in range(n_rows)
    ]


def export(*rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


FORMS = {
    "csv": lambda rows: export(NAMES, QUESTIONS, TAGS, *rows),
    "tsv": lambda rows: export(NAMES, QUESTIONS, TAGS, *rows, delimiter="\t").encode("utf-16"),
    "workbook": lambda rows: as_workbook(Data=[NAMES, QUESTIONS, TAGS, *rows]),
    "without tags": lambda rows: as_workbook(Data=[NAMES, QUESTIONS, *rows]),
    "under a title": lambda rows: export(["Wave 1"], NAMES, QUESTIONS, TAGS, *rows),
    "joined": lambda rows: "".join(export(NAMES, QUESTIONS, TAGS, row) for row in rows),
}


@pytest.mark.parametrize("n_rows", [1, 2, 30])
@pytest.mark.parametrize("form", FORMS)
def test_the_first_row_names_the_columns_and_only_responses_are_rows(form, n_rows):
    result = read(FORMS[form](responses(n_rows)))

    assert result.table.columns == NAMES
    assert result.values["Q1"] == list(range(30, 30 + n_rows))
    assert result.column("Q2").description == "Which group?"


@pytest.mark.parametrize(
    ("rows", "options"), [([NAMES, TAGS], {}), ([NAMES, QUESTIONS, TAGS], {"header_row": 1})]
)
def test_tags_are_left_out_however_the_header_was_found(rows, options):
    assert read(export(*rows, *responses(1)), **options).values["Q1"] == [30]


@pytest.mark.parametrize("third", [[], [["P3", "female", "B", "7"]]])
def test_patients_who_share_words_are_not_a_header(third):
    rows = [["P1", "male", "A", "NA"], ["P2", "male", "A", ""], *third]

    result = read(export(["id", "sex", "arm", "crp"], *rows))

    assert result.values["id"] == [row[0] for row in rows]
