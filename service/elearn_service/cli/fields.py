"""Repeated options as the fields of a job."""

import re
from typing import Any

from elearn_service.cli.client import split_pair
from elearn_service.cli.exits import Status, fail

_ENDS = {">=": "min", "<=": "max", ">": "above", "<": "below"}
_COMPARISON = re.compile(r"([^=]+?)\s*(>=|<=|>|<)\s*([^=]*)")


def where_field(conditions: list[str] | None) -> dict[str, Any]:
    """From COLUMN=VALUE, and from comparisons such as COLUMN>=18."""
    values: dict[str, list[str]] = {}
    ranges: dict[str, dict[str, str]] = {}
    for text in conditions or ():
        if found := _COMPARISON.fullmatch(text):
            ranges.setdefault(found[1], {})[_ENDS[found[2]]] = found[3]
        else:
            name, value = split_pair(text)
            values.setdefault(name, []).append(value)
    if both := values.keys() & ranges.keys():
        fail(f"Give {min(both)!r} either values or a range.", Status.REFUSED)
    return {**values, **ranges}


def display_field(
    outcome: str, names: list[str] | None, units: list[str] | None, arms: list[str] | None
) -> dict[str, Any]:
    labels: dict[str, dict[str, str]] = {}
    for part, pairs in (("name", names), ("unit", units)):
        for column, words in map(split_pair, pairs or ()):
            labels.setdefault(column, {})[part] = words
    return {
        "outcome": labels.pop(outcome, {}),
        "covariates": labels,
        "treatments": dict(map(split_pair, arms or ())),
    }
