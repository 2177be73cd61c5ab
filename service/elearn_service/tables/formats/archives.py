"""Decompression, never past the limit on bytes."""

import bz2
import gzip
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from elearn_service.tables.errors import unreadable, unsupported
from elearn_service.tables.profile import Compression
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import counted, quote_all

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

CATALOG_NAME = "formats.sas7bcat"
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
CHUNK_BYTES = 1 << 20
STREAMS: dict[Compression, tuple[bytes | tuple[bytes, ...], Callable[[Path], BufferedIOBase]]] = {
    "gzip": (b"\x1f\x8b", gzip.GzipFile),
    "bzip2": (tuple(b"BZh%d1AY" % level for level in range(1, 10)), bz2.BZ2File),
    "xz": (b"\xfd7zXZ\x00", lzma.LZMAFile),
    "zstd": (b"\x28\xb5\x2f\xfd", zstd.ZstdFile),
}
# CDISC's compressed Dataset-JSON. A fourth header, `x^`, is left out since text may start so.
ZLIB = (b"x\x01", b"x\x9c", b"x\xda")


def unpack(path: Path, reading: Reading) -> tuple[Path, Compression | None]:
    """The file inside one layer of compression, or the file itself."""
    reading.limits.check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(8)
    target = reading.scratch / "unpacked"
    for compression, (signature, open_stream) in STREAMS.items():
        if start.startswith(signature):
            with open_stream(path) as stream:
                _copy(_chunks(stream), target, reading)
            return target, compression
    if start.startswith(ZLIB):
        _copy(_inflated(path), target, reading)
        return target, "zlib"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(path) as archive:
            if not WORKBOOK_PARTS.intersection(archive.namelist()):
                _extract(archive, target, reading)
                return target, "zip"
    return path, None


def check_zip_size(archive: zipfile.ZipFile, reading: Reading) -> None:
    n_bytes = sum(member.file_size for member in archive.infolist())
    reading.limits.check_bytes(n_bytes, unpacked=True)


def _extract(archive: zipfile.ZipFile, target: Path, reading: Reading) -> None:
    """The archive's one file, and the catalog with a SAS file's value labels if it has one."""
    if "[Content_Types].xml" in archive.namelist():
        raise unsupported("a Word or PowerPoint document")
    check_zip_size(archive, reading)
    members = [each for each in archive.infolist() if not (each.is_dir() or _is_hidden(each))]
    catalogs = [each for each in members if each.filename.lower().endswith(".sas7bcat")][:1]
    tables = [each for each in members if each not in catalogs]
    if len(tables) != 1:
        names = quote_all(each.filename for each in tables) or "none"
        message = (
            f"The archive must hold one table, but has {counted(len(tables), 'file')}: {names}."
        )
        raise unreadable("not_one_file", message)
    if any(member.flag_bits & 1 for member in members):
        raise unreadable("password_protected", "The archive has a password. Upload its file alone.")
    destinations = (target, reading.scratch / CATALOG_NAME)
    for member, destination in zip(tables + catalogs, destinations, strict=False):
        with archive.open(member) as stream:
            _copy(_chunks(stream), destination, reading)


def _is_hidden(member: zipfile.ZipInfo) -> bool:
    """macOS adds its own files to every archive."""
    path = PurePosixPath(member.filename)
    return path.name.startswith(".") or "__MACOSX" in path.parts


def _chunks(stream: IO[bytes] | BufferedIOBase) -> Iterator[bytes]:
    return iter(partial(stream.read, CHUNK_BYTES), b"")


def _inflated(path: Path) -> Iterator[bytes]:
    """zlib has no file class. It packs at most about 1,000 to 1, which bounds each piece."""
    inflater = zlib.decompressobj()
    with path.open("rb") as file:
        while packed := file.read(CHUNK_BYTES // 64):
            yield inflater.decompress(packed)
    if not inflater.eof:
        raise EOFError("its compressed data is cut short")


def _copy(chunks: Iterable[bytes], target: Path, reading: Reading) -> None:
    with target.open("wb") as file:
        for chunk in chunks:
            reading.limits.check_bytes(file.tell() + len(chunk), unpacked=True)
            file.write(chunk)
