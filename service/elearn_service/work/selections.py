"""A `where` that lists patients is kept as a count and a hash, since records outlive datasets."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from elearn_service.runtime.errors import invalid_field
from elearn_service.tables.profile import ColumnProfile, TableProfile

Conditions = Mapping[str, Any]  # lists of values, and ranges, which name nobody

_FINGERPRINT = re.compile(r"[\d,]+ identifiers? with SHA-256 [0-9a-f]{64}")
# Fewer distinct values than this are a category, however short the table is.
_FEW = 20


def concealed(
    where: Conditions, profile: TableProfile | None, patient_id: str | None = None
) -> dict[str, Any]:
    """`where`, with one fingerprint in place of the values of each column that says who.

    Without the dataset's profile, any column might.
    """

    def says_who(name: str) -> bool:
        if profile is None or name == patient_id:
            return True
        column = profile.by_name().get(name)
        return column is not None and _identifies(column, profile)

    return {
        name: [fingerprint(values)] if isinstance(values, list) and says_who(name) else values
        for name, values in where.items()
    }


def fingerprint(values: Iterable[str]) -> str:
    """The hash is that of `LC_ALL=C sort -u ids.txt | sha256sum`, so a list can be checked."""
    distinct = sorted(set(values))
    digest = hashlib.sha256("".join(f"{each}\n" for each in distinct).encode()).hexdigest()
    return f"{len(distinct):,} identifier{'s' * (len(distinct) != 1)} with SHA-256 {digest}"


def selects_the_same(stored: Conditions, asked: Conditions) -> bool:
    return stored.keys() == asked.keys() and all(
        stored[name] in (values, [fingerprint(values)]) for name, values in asked.items()
    )


def is_concealed(condition: object) -> bool:
    return isinstance(condition, list) and any(map(_FINGERPRINT.fullmatch, condition))


def require_values(where: Conditions) -> None:
    """For a `where` that is taken over from a model or an ended job."""
    for name, values in where.items():
        if is_concealed(values):
            message = (
                f"The model was trained on patients listed by {name!r}, and their identifiers are "
                "not kept. Give `where` again, or `{}` for all rows."
            )
            raise invalid_field("where", "identifiers_not_kept", message)


def _identifies(column: ColumnProfile, table: TableProfile) -> bool:
    """Whatever its name, a column whose values mostly belong to one row singles patients out."""
    is_flagged = column.caution is not None and column.caution.code == "identifier"
    return is_flagged or column.n_distinct > max(_FEW, (table.n_rows - column.n_missing) / 2)
