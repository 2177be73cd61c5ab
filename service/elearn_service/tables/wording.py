"""Quoting a file's contents in a message, briefly."""

from collections.abc import Iterable

MAX_QUOTED_LENGTH = 60
MAX_LISTED = 10


def shorten(text: str) -> str:
    return text if len(text) <= MAX_QUOTED_LENGTH else text[: MAX_QUOTED_LENGTH - 1] + "…"


def quote(text: str) -> str:
    """A tab or a line break is spelled out, since it would not show."""
    visible = (each if each.isprintable() else repr(each)[1:-1] for each in shorten(text))
    return f"'{''.join(visible)}'"


def listing(items: Iterable[str]) -> str:
    """The first few items, and how many more there are."""
    everything = list(items)
    shown = ", ".join(everything[:MAX_LISTED])
    n_more = len(everything) - MAX_LISTED
    return f"{shown} and {n_more:,} more" if n_more > 0 else shown


def quote_all(texts: Iterable[str]) -> str:
    return listing(map(quote, texts))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
