"""A workbook's cell is read as it is shown, and so as the same text in CSV would be."""

import io
import zipfile
from pathlib import Path

import pytest

from tests.service.tables.files import as_workbook, read, read_cells

SHOWN = {"id": ["00007", "00012"], "hba1c": [5.5, 7.25], "ratio": [1.5, None]}


def formatted(values, code):
    def write(workbook):
        style = workbook.add_format({"num_format": code})
        workbook.worksheets()[1].write_column(3, 2, values, style)

    rows = [[], [], [None, "n", "x"], *([None, 1] for _ in values)]
    return as_workbook(write, Cover=[], Data=rows)


def xlsx():
    def write(workbook):
        sheet = workbook.worksheets()[0]
        sheet.write_column("A2", [7, 12], workbook.add_format({"num_format": "00000"}))
        sheet.write_column("B2", [0.055, 0.0725], workbook.add_format({"num_format": 10}))
        sheet.write_formula("C3", "=1/0", value="#DIV/0!")

    return as_workbook(write, Data=[list(SHOWN), [None, None, 1.5]])


def ods():
    def cell(kind, value, text, extra=""):
        return (
            f'<table:table-cell office:value-type="{kind}" {value} {extra}><text:p>{text}</text:p>'
            "</table:table-cell>"
        )

    def number(kind, value, text):
        return cell(kind, f'office:value="{value}"', text)

    error = cell("string", 'office:string-value=""', "#DIV/0!", 'calcext:value-type="error"')
    rows = [
        [cell("string", "", name) for name in SHOWN],
        [
            number("float", 7, "00007"),
            number("percentage", 0.055, "5.5%"),
            number("float", 1.5, "1.5 g"),
        ],
        [number("float", 12, "00012"), number("percentage", 0.0725, "7.3%"), error],
    ]
    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    body = f'<table:table-row table:number-rows-repeated="3">{gap}</table:table-row>'
    body += "".join(f"<table:table-row>{gap}{''.join(row)}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{each}="urn:{each}"' for each in ("office", "table", "text", "calcext")
    )
    table = f'<table:table table:name="Data">{body}</table:table>'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f"<office:spreadsheet {spaces}>{table}</office:spreadsheet>"
        )
    return content.getvalue()


def xls():
    return (Path(__file__).with_name("samples") / "shown.xls.gz").read_bytes()


@pytest.mark.parametrize("workbook", [xlsx, xls, ods])
def test_percentages_zeros_and_errors_in_each_kind_of_workbook(workbook):
    result = read(workbook())

    assert result.values == SHOWN
    assert result.column("hba1c").reading.unit == "%"
    assert "'#DIV/0!' in 1 row" in result.warnings["read_as_missing"]


def test_a_unit_in_an_opendocument_format():
    assert read(ods()).column("ratio").reading.unit == "g"


@pytest.mark.parametrize("code", ["0%", "0.0%", "#,##0.00 %;[Red]-0.00 %"])
def test_a_percentage_is_the_same_as_in_text(code):
    percentages = [5.125, *(at / 10 for at in range(50, 70))]
    from_text = read_cells([f"{each}%" for each in percentages], delimiter=",")

    from_workbook = read(formatted([each / 100 for each in percentages], code))

    assert from_workbook.values["x"] == from_text.values["x"] == percentages


@pytest.mark.parametrize(
    ("code", "values", "read_as"),
    [
        ("000", [7, 1234], ["007", "1234"]),
        ("0000#", [7, 12], ["00007", "00012"]),
        ('"P-"0000', [7, 12], ["P-0007", "P-0012"]),
        ("00\\-000", [1007, 2012], ["01-007", "02-012"]),
        ('0.0"%"', [5.5, 6], [5.5, 6]),
        ("0.00", [1.23456, 2.5], [1.23456, 2.5]),
        ("0.000", [1.25, 980], [1.25, 980]),
        ("#,##0", [1234, 7], [1234, 7]),
    ],
)
def test_a_format_adds_zeros_but_never_rounds(code, values, read_as):
    assert read(formatted(values, code)).values["x"] == read_as


@pytest.mark.parametrize(
    ("code", "unit"),
    [
        ('0.0" kg"', "kg"),
        ('General\\ "mg/dL"', "mg/dL"),
        ("0.00\\%", "%"),
        ('#,##0 "lb";[Red]-#,##0 "lb"', "lb"),
        ('0.0,"k"', None),
        ('"P"0', None),
    ],
)
def test_a_unit_that_only_the_format_shows_is_kept(code, unit):
    result = read(formatted([80.5, 61], code))

    assert (result.values["x"], result.column("x").known_reading().unit) == ([80.5, 61], unit)


def test_numbers_shown_in_several_units_each_keep_their_own():
    def write(workbook):
        styles = [workbook.add_format({"num_format": f'0" {each}"'}) for each in ("kg", "lb")]
        for row in range(1, 31):
            workbook.worksheets()[0].write(row, 1, 60 + row, styles[row % 2])

    result = read(as_workbook(write, Data=[["n", "x"], *[[1]] * 30]))

    assert result.values["x"][:2] == ["61 lb", "62 kg"]
    assert result.column("x").caution.code == "numbers_with_units"
