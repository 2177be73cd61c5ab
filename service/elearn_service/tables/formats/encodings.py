"""A text file's encoding: from its mark, else UTF-8 if it is valid, else a guess that is named."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

from elearn.codes import Code
from elearn_service.tables.errors import unreadable
from elearn_service.tables.formats.code_pages import RIVALS, guess_code_page
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import quote, quote_all

BYTE_ORDER_MARKS = {  # UTF-32's begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CHUNK = 1 << 20
SAMPLED_CELLS = 2000
# Bytes below 0x40 are never the second half of a character, so cutting at them is safe.
CELL = re.compile(rb'[^,;\t"\r\n]+')
UNDECODED = re.compile("[\udc80-\udcff]")


def unicode_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zeros of unmarked UTF-16, give away."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


@contextmanager
def open_text(path: Path, reading: Reading) -> Iterator[TextIO]:
    """The file as text, with every kind of line end as a newline."""
    encoding = reading.options.encoding or _detect(path, reading)
    try:
        with path.open(encoding=encoding) as file:
            yield file
    except UnicodeError:
        message = (
            f"{_first_bad_line(path, encoding)} is not valid {encoding}. Set `encoding` to the "
            "file's own, or save it as UTF-8."
        )
        raise unreadable("wrong_encoding", message, parameter="encoding") from None


def _detect(path: Path, reading: Reading) -> str:
    with path.open("rb") as file:
        if encoding := unicode_encoding(file.read(4096)):
            return encoding
    if _is_utf8(path):
        return "utf-8"
    cells = list(dict.fromkeys(islice(_non_ascii_cells(path), SAMPLED_CELLS)))
    as_utf8 = [len(cell) > 2 and cell.decode(errors="ignore").encode() == cell for cell in cells]
    # One short word of a two-byte code page can be valid UTF-8 by chance; half of them cannot.
    if sum(as_utf8) >= len(cells) / 2:
        message = (
            f"The file mixes encodings. {_first_bad_line(path, 'utf-8')} is not UTF-8, though "
            "other lines are. Retype it, or set `encoding`."
        )
        raise unreadable("mixed_encodings", message, parameter="encoding")
    encoding = guess_code_page(cells)
    examples = quote_all(cell.decode(encoding).strip() for cell in cells[:3])
    rival = RIVALS.get(encoding)
    other = cells[0].decode(rival, errors="replace").strip() if rival else "\ufffd"
    hint = "" if "\ufffd" in other else f" As {rival}, the first would be {quote(other)}."
    reading.warn(
        Code.ENCODING_GUESSED,
        f"The file is not UTF-8, and was read as {encoding}, which gives {examples}. If that "
        "looks wrong, upload it again with `encoding`." + hint,
    )
    return encoding


def _is_utf8(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", newline="") as file:
            while file.read(CHUNK):
                pass
    except UnicodeDecodeError:
        return False
    return True


def _non_ascii_cells(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(CHUNK) + file.readline(CHUNK):
            for line in chunk.splitlines():
                if not line.isascii():
                    yield from (cell for cell in CELL.findall(line) if not cell.isascii())


def _first_bad_line(path: Path, encoding: str) -> str:
    try:
        with path.open(encoding=encoding, errors="surrogateescape") as file:
            for number, line in enumerate(iter(lambda: file.readline(CHUNK), ""), 1):
                if bad := UNDECODED.search(line):
                    around = line[max(bad.start() - 20, 0) : bad.end() + 20].strip()
                    return f"Line {number:,} ({quote(UNDECODED.sub('?', around))})"
    except UnicodeError:
        pass  # UTF-16 has errors that cannot be escaped
    return "The file"
