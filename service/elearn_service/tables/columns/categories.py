"""One spelling for each label."""

import unicodedata
from collections import defaultdict

from elearn.codes import Code
from elearn.features.values import label_key, merged_spellings
from elearn_service.tables.columns.spellings import Tally
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import listing, quote


def merge_spellings(labels: Tally, name: str, reading: Reading) -> dict[str, str]:
    """Labels that differ only in case or spaces, each with the commonest of its spellings."""
    spellings = commonest_first(labels)
    changes = merged_spellings(spellings)
    _note_similar([each for each in spellings if each not in changes], name, reading)
    visible = {other: first for other, first in changes.items() if _nfc(other) != _nfc(first)}
    if visible:
        merged = listing(f"{quote(other)} as {quote(first)}" for other, first in visible.items())
        reading.warn(
            Code.LABELS_MERGED,
            f"In {quote(name)}, labels that differ only in case or spacing were read as one: "
            f"{merged}. To keep them apart, upload with the column in `text_columns`.",
            name,
        )
    finals = {each: _nfc(changes.get(each, each)) for each in spellings}
    return {each: final for each, final in finals.items() if final != each}


def commonest_first(labels: Tally) -> list[str]:
    return sorted(labels, key=lambda text: (-labels[text], text))


def _nfc(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _note_similar(labels: list[str], name: str, reading: Reading) -> None:
    """`Placebo.` and `Drug-A` are probably slips, but only the uploader can know."""
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for text in labels:
        key = label_key(unicodedata.normalize("NFKC", text)).rstrip(".,;")
        if not any(map(str.isdigit, key)):
            key = key[:1] + key[1:-1].replace("-", "").replace("_", "") + key[1:][-1:]
        alike[key.replace(" ", "")].setdefault(label_key(text), text)
    groups = [" and ".join(map(quote, each.values())) for each in alike.values() if len(each) > 1]
    if groups:
        reading.warn(
            Code.SIMILAR_LABELS,
            f"{quote(name)} has labels that are nearly the same, and were kept apart: "
            f"{listing(groups)}. If they mean one thing, correct the file.",
            name,
        )
