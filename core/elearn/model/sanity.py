"""Whether a document from elsewhere holds figures that a fit could have given.

Opening a document checks its structure, and must go on accepting whatever was once stored. This
stricter check is for taking one in. Its rules go by names, so a new field is covered unasked.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from fnmatch import translate
from functools import cache
from typing import Any

import numpy as np

from elearn.errors import InvalidDocumentError, InvalidInputError
from elearn.model.document import ModelDocument
from elearn.model.fitted import FittedModel

_LARGEST = 1e100  # its cube is still finite
_MOST_ROWS = 2**31
_ROUNDING = 1e-6
# By field name. The first pattern that matches applies.
_RANGES = {
    "n_* *_sample_size histogram_*": (0, _MOST_ROWS),
    "*p_value share shares share_recommended agreement propensity_* robustness_value*": (0, 1),
    "*standard_error mean_squared_* degrees_of_freedom": (0, _LARGEST),
    "*": (-_LARGEST, _LARGEST),
}
_ENDS = {"low": "high", "minimum": "maximum"}
_FREE_FORM = ("options", "provenance", "weights")  # their keys may be users' words


def require_sane(model: FittedModel) -> None:
    """Raises `InvalidDocumentError`, which names the first figure at fault."""
    document = model.document
    for fault in (*_faults(document.model_dump(), ""), *_contradictions(document)):
        raise InvalidDocumentError(f"The model document is invalid. {fault}.")
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            answers = _rehearse(model)
    except (ArithmeticError, LookupError, RuntimeWarning, ValueError) as error:
        cause = f"it cannot answer for patients like those of its study ({error})"
        raise InvalidDocumentError(f"The model document is invalid: {cause}.") from None
    for fault in _faults(answers, "answers"):
        raise InvalidDocumentError(f"The model document gives impossible answers. {fault}.")


def _faults(value: object, place: str, name: str = "") -> Iterator[str]:
    if isinstance(value, Mapping):
        is_free = place.partition(".")[0] in _FREE_FORM or name in _FREE_FORM
        for key, each in value.items():
            yield from _faults(each, f"{place}.{key}" if place else key, "" if is_free else key)
        if not is_free and "number_needed_to_treat" not in value:  # its ends may pass infinity
            yield from _reversed_intervals(value, place)
    elif isinstance(value, list | tuple):
        for position, each in enumerate(value):
            yield from _faults(each, f"{place}.{position}", name)
    elif isinstance(value, int | float):
        low, high = _range(name)
        if not low - _ROUNDING <= value <= high + _ROUNDING:  # nor is NaN
            yield f"{place}: must be between {low:g} and {high:g}"


@cache
def _range(name: str) -> tuple[float, float]:
    return next(
        limits
        for patterns, limits in _RANGES.items()
        if re.match("|".join(map(translate, patterns.split())), name)
    )


def _reversed_intervals(record: Mapping[str, Any], place: str) -> Iterator[str]:
    for name, low in record.items():
        stem, mark, end = name.rpartition("_")
        high = record.get(other := f"{stem}{mark}{_ENDS[end]}") if end in _ENDS else None
        if low is None or high is None:
            continue
        lows, highs = (np.array(each, dtype=float) for each in (low, high))
        if lows.shape != highs.shape or (lows - highs > _ROUNDING * np.abs(highs)).any():
            yield f"{place}.{name}: must not be above `{other}`"


def _contradictions(document: ModelDocument) -> Iterator[str]:
    distribution = document.distribution
    if distribution and distribution.n_effective > document.n_rows_used + 1:
        yield "distribution.n_effective: must not be above `n_rows_used`"
    for position, term in enumerate(document.terms):
        covariate = document.design_covariates[term.covariate]
        ends = (covariate.minimum, covariate.maximum) if term.source == "value" else (0, 1)
        low, high = (end or 0 for end in ends)
        margin = high - low + _ROUNDING * abs(high)
        if not low - margin <= term.center <= high + margin:
            yield f"terms.{position}.center: must lie near the values of {covariate.name!r}"


def _rehearse(model: FittedModel) -> list[object]:
    """What is worked out from a document, for the typical patient and at the ends of the data."""
    covariates = model.document.covariates
    patients = [
        {each.name: each.typical if each.levels else getattr(each, end) for each in covariates}
        for end in ("typical", "minimum", "maximum")
    ]
    answers = model.recommend_many(patients)
    if isinstance(answers[0], InvalidInputError):
        raise answers[0]
    str(model.summary())
    curve = model.gain_curve()
    return [
        *(each for each in answers if not isinstance(each, InvalidInputError)),
        *(each.model_dump() for each in model.coefficients()),
        curve and curve.model_dump(),
    ]
