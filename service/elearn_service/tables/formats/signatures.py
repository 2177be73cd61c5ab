"""A file's format, from its first bytes. Its name is never looked at."""

import re
from pathlib import Path

from elearn_service.tables.errors import unreadable, unsupported
from elearn_service.tables.formats.encodings import unicode_encoding
from elearn_service.tables.options import Format

HEAD_BYTES = 8192

TABLES: dict[bytes, Format] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "excel",
    rb"PAR1[\x00-\x08\x15-\x19]": "parquet",
    rb"(?s)ARROW1\x00\x00|FEA1.{0,64}\x00|\xff{4}.{3}\x00": "arrow",
    rb"\x00{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xpt",
    rb"\$FL[23]": "spss",
    rb"(?s).{40}ASCII SPSS PORT FILE": "por",
    rb"RD[ABX][23]\r?\n|X\n\x00\x00|B\n[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6}\r?\n": "r",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x08]": "stata",
}
OTHER_BINARIES = {
    rb"\s*%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "an image",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog (zip it together with its data file)",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file (export it with the XPORT engine)",
    rb"SQLite format 3|\x00\x01\x00\x00Standard (Jet|ACE)": "a database",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "a nested or unusual archive",
}
OTHER_TEXTS = {
    r"<(!doctype html|html|head|body|table|meta|div|script|title|h1|p)[\s>]|<!--": "a web page",
    r"<\?xml": "an XML document",
    r"\{\\rtf": "a word processor's document",
    r"version https://git-lfs": "a Git LFS pointer",
}
# Blank space, comments, and the fence around text that was copied from a chat or a README.
JSON_FILLER = r"(?:[\s\ufeff]+|(?://|```).*)*+"
JSON_START = re.compile(JSON_FILLER + r'(?:\[\s*[\[\]{]|\{\s*["}])')
# Without NUL, which pads fixed-width exports, and the escape of terminal colours.
CONTROL_CHARACTERS = re.compile(r"[\x01-\x08\x0e-\x19]")


def detect_format(path: Path) -> Format:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise unreadable("empty_file", "The file is empty.")
    for signature, file_format in TABLES.items():
        if re.match(signature, head):
            return file_format
    for signature, description in OTHER_BINARIES.items():
        if re.match(signature, head, re.DOTALL):
            raise unsupported(description)
    text = head.decode(unicode_encoding(head) or "latin-1", errors="replace").lstrip()
    for opening, description in OTHER_TEXTS.items():
        if re.match(opening, text, re.IGNORECASE):
            raise unsupported(description)
    if len(CONTROL_CHARACTERS.findall(text)) > len(text) / 100:
        raise unsupported("binary data of an unknown kind")
    return "json" if JSON_START.match(text) else "delimited"
