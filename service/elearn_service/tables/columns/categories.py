"""One spelling for each label."""

import unicodedata

from elearn.codes import Code
from elearn.data.checks.notices import doubtful_labels
from elearn.features.values import merged_spellings
from elearn_service.tables.columns.spellings import Tally
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import listing, quote


def merge_spellings(labels: Tally, name: str, reading: Reading) -> dict[str, str]:
    """Labels that differ only in case or spaces, each with the commonest of its spellings."""
    spellings = commonest_first(labels)
    changes = merged_spellings(spellings)
    if doubt := doubtful_labels(
        name, {each: labels[each] for each in labels if each not in changes}
    ):
        reading.warn(Code.SIMILAR_LABELS, doubt, name)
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
