"""Detection, archives and limits, for every format."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from elearn_service.tables import ReadOptions, TableError, TableLimits
from elearn_service.tables.upload import convert
from tests.service.tables.files import TRIAL, WRITERS, as_text, read, refusal

CLEAN = as_text(TRIAL).encode()

each_format = pytest.mark.parametrize("file_format", WRITERS)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"export/trial": content, "__MACOSX/._trial": b"\0"}),
}


@each_format
def test_the_format_is_detected_from_the_content(file_format):
    content = WRITERS[file_format](TRIAL)
    result = read(content)
    assert (result.values, result.warnings) == (TRIAL, {})
    assert result.detected.format == file_format
    assert read(gzip.compress(content)).values == TRIAL


def test_the_format_can_be_given():
    assert read("<p>,y\n1,2\n", format="delimited").values == {"<p>": [1], "y": [2]}


@pytest.mark.parametrize("compression", COMPRESSORS)
def test_compressed_files(compression):
    result = read(COMPRESSORS[compression](CLEAN))
    assert (result.values, result.detected.compression) == (TRIAL, compression)


def test_an_archive_of_several_files_lists_them():
    error = refusal(zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "not_one_file")
    assert "'a.csv', 'b.csv'" in str(error)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7\n1 0 obj\n", "a PDF"),
        (b"\n<!DOCTYPE html><html><body>Sign in</body></html>", "a web page"),
        (b"\xef\xbb\xbf<html><table></table></html>", "a web page"),
        ("<html></html>".encode("utf-16"), "a web page"),
        (b'<?xml version="1.0"?><a/>', "XML"),
        (b"\x89PNG\r\n\x1a\n", "an image"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
        (gzip.compress(gzip.compress(CLEAN)), "nested"),
        (bytes(range(256)) * 4, "binary data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_table_is_called_what_it_is(content, cause):
    error = refusal(content, "unsupported_format")
    assert error.kind == "unsupported"
    assert cause in str(error)


@pytest.mark.parametrize("content", [b"", b"\n \n", b"\xef\xbb\xbf", bytes(100)])
def test_an_empty_file_is_refused(content):
    refusal(content, "empty_file")


@pytest.mark.parametrize("content", ["arm,age\n", ",,\n,,\n"])
def test_a_table_without_rows_is_refused(content):
    refusal(content, "no_rows")


@pytest.mark.parametrize("file_format", [*sorted(WRITERS.keys() - {"delimited"}), "gzip"])
def test_a_file_cut_short_is_refused(file_format, tmp_path):
    columns = {name: cells * 100 for name, cells in TRIAL.items()}
    write = WRITERS.get(file_format, lambda columns: gzip.compress(as_text(columns).encode()))
    content, path = write(columns), tmp_path / "cut"
    for share in (0.1, 0.5, 0.9):
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(TableError) as raised:
            convert(path, tmp_path / "table", ReadOptions(), TableLimits())
        assert raised.value.kind == "unreadable"
        assert raised.value.problem.code in ("damaged_file", "invalid_json")


@each_format
@pytest.mark.parametrize(("unit", "size"), [("rows", 6), ("columns", 4), ("cells", 24)])
def test_a_table_fits_its_limit_exactly(file_format, unit, size):
    content = WRITERS[file_format](TRIAL)
    assert read(content, {f"max_{unit}": size}).values == TRIAL
    error = refusal(content, f"too_many_{unit}", {f"max_{unit}": size - 1})
    assert error.kind == "too_large"
    assert f"{size - 1} {unit}" in str(error)


def test_a_file_fits_the_limit_on_bytes_exactly():
    assert read(CLEAN, {"max_bytes": len(CLEAN)}).values == TRIAL
    refusal(CLEAN, "too_many_bytes", {"max_bytes": len(CLEAN) - 1})


@pytest.mark.parametrize("kind", [*COMPRESSORS, "excel", "parquet"])
def test_the_limit_on_bytes_holds_after_decompression(kind):
    columns = {"note": ["x" * 100] * 3000, "n": [1] * 3000}
    is_archive = kind in COMPRESSORS
    content = COMPRESSORS[kind](as_text(columns).encode()) if is_archive else WRITERS[kind](columns)
    assert "decompressed" in str(refusal(content, "too_many_bytes", {"max_bytes": 100_000}))


def test_reading_stops_at_the_limit_on_rows():
    """The fault at the end would be reported instead, had the reader come that far."""
    text = "arm,note\n" + f"A,{'x' * 1000}\n" * 5000 + '"B,unclosed\nA,x\n'
    refusal(text, "unclosed_quote")
    refusal(text, "too_many_rows", {"max_rows": 10})


def test_an_endless_line_is_refused():
    refusal("a,b\n" + "x" * 34_000_000, "line_too_long")
