"""Markdown in which names from models, bindings and records stay text."""

import re
from collections.abc import Iterable, Sequence

_MARKUP = re.compile(
    r"[\\`*\[\]<>|&~$]"
    r"|(?<![^\W_])_|_(?![^\W_])"  # within a word it is no emphasis
    r"|:(?=//)|(?<=www)\.",  # bare addresses would become links
    re.IGNORECASE,
)
_BLOCK_MARK = re.compile(r"^[-+#=]|(?<=[0-9])[.)]$")


def paragraph(text: str) -> str:
    """Its first word could also start a list or a heading."""
    first, space, rest = _inline(text).partition(" ")
    return _BLOCK_MARK.sub(r"\\\g<0>", first) + space + rest


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {paragraph(line)}" for line in lines)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [map(_inline, header), ["---"] * len(header), *(map(_inline, row) for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _inline(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
