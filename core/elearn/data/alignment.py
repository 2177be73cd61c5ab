"""Rows are paired by position and arms by name, so labels that say otherwise are refused."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from elearn.codes import Code
from elearn.data.arms import Arms
from elearn.errors import invalid
from elearn.features.frame import has_names
from elearn.features.values import label, label_key
from elearn.results import Notice


def check_aligned(**given: Any) -> list[Notice]:
    """Raises where pandas indexes pair the rows otherwise than their positions do."""
    indexes = list(_indexes(given))
    notices = []
    for at, (name, index) in enumerate(indexes):
        for first_name, first in indexes[:at]:
            if len(first) != len(index) or first.equals(index):
                continue
            pairs = enumerate(zip(first, index, strict=True))
            row, (ours, theirs) = next(((i, p) for i, p in pairs if p[0] != p[1]), (0, ("", "")))
            message = (
                f"{first_name} and {name} have different pandas indexes: at position {row}, "
                f"{ours} and {theirs}. Put them in one order, as with {name}.loc[{first_name}"
                ".index], or pass arrays if they already are."
            )
            # A frame made from an array, as by a scaler, is numbered afresh and keeps its order.
            is_fresh = _counts_rows(first) or _counts_rows(index)
            if not is_fresh or (index.isin(first).all() and first.isin(index).all()):
                raise invalid("index_mismatch", message, parameter=name, row=row)
            message += " The rows were paired by position."
            notices.append(Notice(code=Code.INDEX_MISMATCH, message=message))
    return notices[:1]


def by_arm_name(table: Any, arms: Arms, parameter: str) -> Any:
    """A frame as a mapping from each arm to its column. Anything else is left as it is."""
    if not has_names(table) or len(table.columns) != len(arms.values):
        return table
    names = list(table.columns)
    for form in (_is, _ends_or_starts):
        found = [[name for name in names if form(label_key(name), arm)] for arm in _keys(arms)]
        if all(len(each) == 1 for each in found) and len({each[0] for each in found}) == len(names):
            return {arm: table[name] for arm, [name] in zip(arms.labels, found, strict=True)}
    if _are_numbered(list(map(label, names))):
        return table
    message = (
        f"The columns of {parameter} ({', '.join(map(label, names))}) do not name the arms "
        f"({', '.join(arms.labels)}). Rename them, or pass an array in the arms' order."
    )
    raise invalid("unknown_treatment", message, parameter=parameter)


def _indexes(given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in given.items():
        if isinstance(value, Mapping):
            yield from _indexes({f"{name}[{key!r}]": each for key, each in value.items()})
        elif hasattr(value, "iloc"):
            yield name, value.index


def _counts_rows(index: Any) -> bool:
    is_whole = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
    return bool(is_whole and index[0] == 0 and index[-1] == len(index) - 1)


def _keys(arms: Arms) -> list[str]:
    return list(map(label_key, arms.values))


def _is(name: str, arm: str) -> bool:
    return name == arm


def _ends_or_starts(name: str, arm: str) -> bool:
    """As `p_A`, `P(A)`, `ps1` and `A_probability` do."""
    edge = "[0-9.-]" if arm[:1].isdigit() else "[a-z0-9]"
    return bool(re.search(rf"(?<!{edge}){re.escape(arm)}\W?$|^{re.escape(arm)}[ _.]", name))


def _are_numbered(names: list[str]) -> bool:
    """As a frame made from an array is: 0, 1, ... or column_0, column_1, ..."""
    stem = names[0].rstrip("01")
    return any(names == [f"{stem}{at + start}" for at in range(len(names))] for start in (0, 1))
