"""What a column's name says about it."""

import re

import numpy as np

from elearn.numerics.arrays import Floats

MAX_CODES = 30

# Things that have kinds but no order. ADaM ends the name of a code with N, and SDTM with CD.
_UNORDERED = re.compile(
    r"(?:^| )(?:a?race|raceth|ethnic(?:ity)?|ethn|ancestry|region|country|province|county|district"
    r"|marital|marstat|religion|occupation|employment|insurance|insurer|payer|language|nationality"
    r"|site|cent(?:er|re)|hospital|clinic|ward|department|specialty|surgeon|physician|provider"
    r"|blood ?group|abo|genotype|histology|a?etiology|diagnosis|dx|indication|cause|reason|location"
    r"|(?:sub|cell ?|blood ?)?type|kind|sex|gender|strat(?:um|a))"
    r"(?:n|cd|id|gr ?\d ?n?| (?:n|no|num|cd|id|code|coded|cat|category|group|grp|status|of .+))?"
    r"(?: \d)?$"
)
_COUNT = re.compile(r"(?:^| )(?:n|no|num|number|count|days?|weeks?|months?|years?|age|since) ")


def name_words(name: str) -> str:
    """`PatientID` as `patient id`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=I[Dd]\b|[A-Z][a-z])", " ", name.replace("#", " no"))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def names_categories(name: str) -> bool:
    """Whether the name is of something with kinds but no order, such as race or region."""
    words = name_words(name)
    return bool(_UNORDERED.search(words)) and not _COUNT.search(words)


def are_codes(distinct: Floats) -> bool:
    """Whether these are a few whole numbers, and more than a yes and a no."""
    return 2 < len(distinct) <= MAX_CODES and bool((distinct == np.floor(distinct)).all())
