import io
import zlib
from pathlib import Path

import polars as pl
import pytest

from elearn_service.tables import ReadOptions, TableError, TableLimits, read_upload
from elearn_service.tables.formats.archives import zstd
from tests.service.tables.files import TRIAL, as_text, read, refusal

SAMPLES = Path(__file__).with_name("samples")
CSV = as_text(TRIAL).encode()


def as_arrow(table, write="write_ipc", **options):
    getattr(pl.DataFrame(table), write)(content := io.BytesIO(), **options)
    return content.getvalue()


@pytest.mark.parametrize("write", ["write_ipc", "write_ipc_stream"])
@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
def test_a_file_or_a_stream_is_read(write, compression):
    result = read(as_arrow(TRIAL, write, compression=compression))

    assert (result.values, result.detected.format) == (TRIAL, "arrow")


@pytest.mark.parametrize("version", [1, 2])
def test_each_kind_of_column_that_pyarrow_writes(version):
    values = read((SAMPLES / f"version_{version}.feather").read_bytes()).values

    assert values.pop("seen")[0].startswith("2024-01-31 00:00:00")
    assert values == {
        "arm": ["Placebo", "Drug", None] * 3,
        "site": ["Zürich", None, "Málaga"] * 3,
        "age": [61, None, 55] * 3,
        "change": [-1.5, 0.25, 3.0] * 3,
        "smoker": ["true", None, "false"] * 3,
        "born": ["1960-05-17", None, None] * 3,
    }


@pytest.mark.parametrize(("name", "pack"), [("zstd", zstd.compress), ("zlib", zlib.compress)])
def test_a_packed_file_is_read_within_the_limit(name, pack):
    result = read(pack(CSV))

    assert (result.values, result.detected.compression) == (TRIAL, name)
    refusal(pack(CSV * 1000), "too_many_bytes", {"max_bytes": 10_000})


@pytest.mark.parametrize(
    "content",
    [
        as_arrow(TRIAL),
        as_arrow(TRIAL, "write_ipc_stream"),
        (SAMPLES / "version_1.feather").read_bytes(),
        zstd.compress(CSV),
        zlib.compress(CSV),
    ],
    ids=["file", "stream", "first Feather", "zstd", "zlib"],
)
def test_a_file_that_is_cut_short_is_refused(content, tmp_path):
    (path := tmp_path / "upload").write_bytes(content[:-30])

    with pytest.raises(TableError, match="damaged or incomplete"):
        read_upload(path, ReadOptions(), TableLimits())


def test_text_that_starts_like_a_signature_is_text():
    assert read("FEA1,ARROW1\n1,2\n").values == {"FEA1": [1], "ARROW1": [2]}
