"""The words of a name, in a form that survives capitals, accents, punctuation and endings."""

import re
import unicodedata
from collections.abc import Sequence

# Accents, soft hyphens and characters without width.
_UNSEEN = re.compile("[\u0300-\u036f\u00ad\u200b-\u200f\u2060\ufeff]")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_LONGEST_UNSTEMMED = 5
_SHORTEST_NAME = 3
# What a product's name holds beside its drugs: units, forms, routes and salts.
_NOT_A_DRUG = re.compile(
    r"[][()/,;+%]|\d[\d.]*|\b(?:"
    r"mg|mcg|ug|g|ml|meq|iu|unt|units?|hr|day|dose|actuat|and|with|in|for|of|"
    r"tab(?:let)?s?|cap(?:sule)?s?|solution|suspension|injection|injectable|injector|auto|pen|"
    r"prefilled|syringe|cartridge|vial|pack|patch|system|cream|inhaler|powder|spray|metered|dry|"
    r"extended|delayed|release|chewable|disintegrating|film|coated|er|xr|xl|sr|"
    r"oral|topical|transdermal|subcutaneous|intravenous|nasal|inhalation|human|"
    r"hydrochloride|hcl|phosphate|sodium|potassium|calcium|sulfate|succinate|tartrate|maleate|"
    r"mesylate|besylate|acetate|citrate|fumarate|monohydrate)\b",
    re.IGNORECASE,
)


def words_of(text: str) -> list[str]:
    """`Sitagliptine`, `sitagliptina` and `SITagliptin100mg` all hold `sitagliptin`."""
    if not text.isascii():
        text = _UNSEEN.sub("", unicodedata.normalize("NFKD", text))
    return [
        word.rstrip("aeos") or word if len(word) > _LONGEST_UNSTEMMED else word
        for word in _WORD.findall(text.casefold())
    ]


def bears(words: Sequence[str], name: frozenset[str]) -> bool:
    """In any order, with at most one other word between: not "heart failure and a kidney cyst"."""
    starts = (place for place, word in enumerate(words) if word in name)
    return any(name.issubset(words[start : start + len(name) + 1]) for start in starts)


def drug_names(product: str) -> list[str]:
    """`sitagliptin` and `Januvia`, from `sitagliptin phosphate 100 MG Oral Tablet [Januvia]`."""
    parts = (each.strip(" -") for each in _NOT_A_DRUG.split(product))
    return [each for each in parts if len(each) >= _SHORTEST_NAME] or [product]
