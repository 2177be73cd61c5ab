"""What a column's name says about it."""

import re

import numpy as np

from elearn.numerics.arrays import Floats

MAX_CODES = 30

# Things that have kinds but no order. ADaM ends the name of a code with N, and SDTM with CD.
_UNORDERED = re.compile(
    r"(?:^| )(?:a?race|raceth|eth(?:n|nic|nicity)?|ancestry|region|country|province|county"
    r"|district|marital|marstat|religion|occupation|employ(?:ment)?|insurance|insurer|payer"
    r"|language|nationality"
    r"|site|cent(?:er|re)|hospital|clinic|ward|department|specialty|surgeon|physician|provider"
    r"|blood ?group|abo|genotype|histology|a?etiology|diagnosis|dx|indication|cause|reason|location"
    r"|(?:sub|cell ?|blood ?)?type|kind|sex|gender|strat(?:um|a))"
    r"(?:\d?n|gr ?\d ?n?| ?(?:cd|id|coded?|cat|category|group|grp|status)| (?:n|no|num|of .+))?"
    r"(?: ?v?\d)?$"
)
# These may also be amounts, such as years of education, so they count only with few values.
_OFTEN_CODED = re.compile(
    r"(?:^| )(?:smok(?:e|er|ing)|educ(?:ation)?|cat(?:egory)?|group|grp|code)(?: status)?$"
)
_FEW_CODES = 7
_COUNT = re.compile(r"(?:^| )(?:n|no|num|number|count|days?|weeks?|months?|years?|age|since) ")


def name_words(name: str) -> str:
    """`PatientID` as `patient id`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=I[Dd]\b|[A-Z][a-z])", " ", name.replace("#", " no"))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def may_be_coded(name: str) -> bool:
    return bool(_most_codes(name))


def are_coded_categories(name: str, distinct: Floats) -> bool:
    """Whether a column's different values are a few whole numbers for kinds such as race."""
    return 2 < len(distinct) <= _most_codes(name) and bool((distinct == np.floor(distinct)).all())


def _most_codes(name: str) -> int:
    if _COUNT.search(words := name_words(name)):
        return 0
    return MAX_CODES if _UNORDERED.search(words) else _FEW_CODES * bool(_OFTEN_CODED.search(words))
