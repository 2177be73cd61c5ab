"""What a record fails to say."""

from collections.abc import Iterable


class GapError(Exception):
    """Why something cannot be read from a record. The reason may quote it, so it is not logged."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(code)
        self.code = code
        self.reason = reason


def quoted(text: str) -> str:
    """A record's own words, cut to a length that a card can show."""
    words = " ".join(text[:1000].split())
    return f"“{words[:60]}…”" if len(words) > 60 else f"“{words}”"


def some_of(names: Iterable[str], most: int = 5) -> str:
    distinct = list(dict.fromkeys(names))
    listed = ", ".join(distinct[:most])
    return f"{listed} and {len(distinct) - most} more" if len(distinct) > most else listed
