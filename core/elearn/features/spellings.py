"""The other ways to write a covariate's values."""

from collections import Counter
from collections.abc import Collection

from elearn.features.schema import Covariate
from elearn.features.values import YES_AND_NO, as_number, label_key


def other_spellings(covariate: Covariate) -> dict[str, float]:
    """Codes by `label_key`. A spelling that could mean two values is left out."""
    if covariate.type == "numeric":
        numbers = {label_key(alias): as_number(code) for alias, code in covariate.aliases.items()}
        codes = {key: code for key, code in numbers.items() if code is not None}
        if {covariate.minimum, covariate.maximum} <= {0, 1}:
            return _answers({"1": 1.0, "0": 0.0} | codes) | codes
        return _answers(codes) | codes
    keys = [label_key(level) for level in covariate.levels]
    uses = Counter(keys)
    codes = {key: float(code) for code, key in enumerate(keys) if uses[key] == 1}
    place = {level: float(code) for code, level in enumerate(covariate.levels)}
    for alias, level in covariate.aliases.items():
        if label_key(alias) not in uses:
            codes[label_key(alias)] = place[level]
    return _answers(codes) | codes


def unescaped_label(value: object, labels: Collection[str]) -> str | None:
    """The label that a value is, but for each `+` having become a space on its way in a URL."""
    if not isinstance(value, str) or " " not in value or value in labels:
        return None
    spaced = {each.replace("+", " ").casefold(): each for each in labels if "+" in each}
    return spaced.get(value.casefold())


def _answers(codes: dict[str, float]) -> dict[str, float]:
    """Every word for yes and no, if the column has one level for each."""
    has_numbers = any(as_number(key) not in (None, 0, 1) for key in codes)
    words = {key: code for key, code in codes.items() if not (has_numbers and key.isdigit())}
    yes = {code for key, code in words.items() if key in YES_AND_NO}
    no = {code for key, code in words.items() if key in YES_AND_NO.values()}
    # `T` beside `N` is tumour and normal, so both must come from one pair of words.
    is_pair = any(first in words and second in words for first, second in YES_AND_NO.items())
    if not is_pair or len(yes) != 1 or len(no) != 1 or yes == no:
        return {}
    # Sent for a 0/1 column of sex, `F` would not mean false.
    pairs = [pair for pair in YES_AND_NO.items() if pair[0] != "t"]
    answers = {word: code for pair in pairs for word, code in zip(pair, (*yes, *no), strict=True)}
    return {key: code for key, code in answers.items() if not (has_numbers and key.isdigit())}
