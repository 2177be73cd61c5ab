"""Removing entries of the decision log, so that nothing of their values is left.

SQLite zeroes what is deleted. But a deletion can also move neighbouring rows between pages, and
leave copies in the gaps, which outlast those rows' own deletion: about 1 in 150 erased patients
could be read from the file in a simulation. So contents never move there while they hold values.
They are only appended, are overwritten in place, and are dropped from the old end once blank.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, LargeBinary, cast, delete, func, select, text, update
from sqlalchemy.orm import Session

from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.database import is_postgresql, take_turns
from elearn_service.store.decision_rows import DecisionContentRow, DecisionCopyRow, DecisionRow
from elearn_service.store.rows import DatasetRow

# So many fit the reserve that SQLite deletes with on a full disk.
AT_A_TIME = 1000
# A deletion rearranges at most three pages, and this many rows fill more than that.
_BLANKS_KEPT = 500
_DROP_BLANKS = text("""
    DELETE FROM decision_contents WHERE rowid IN (
        SELECT rowid FROM decision_contents
        WHERE rowid < coalesce(
            (
                SELECT rowid - :kept FROM decision_contents AS contents
                WHERE EXISTS (SELECT 1 FROM decisions WHERE decisions.id = contents.id)
                ORDER BY rowid LIMIT 1
            ),
            (SELECT max(rowid) + 1 FROM decision_contents)
        )
        ORDER BY rowid LIMIT :most
    )
""").bindparams(kept=_BLANKS_KEPT, most=2 * AT_A_TIME)


class Removed(NamedTuple):
    n_entries: int
    dataset_ids: Sequence[str]


def remove_entries(session: Session, caller: Caller, condition: ColumnElement[bool]) -> Removed:
    """The oldest `AT_A_TIME` that meet the condition, and the datasets that were made from them."""
    take_turns(session, "decisions")
    oldest = select(DecisionRow.id).where(condition).order_by(DecisionRow.id).limit(AT_A_TIME)
    ids = session.scalars(oldest).all()
    copies = select(DecisionCopyRow.dataset_id).where(DecisionCopyRow.decision_id.in_(ids))
    dataset_ids = session.scalars(copies.distinct()).all()
    for dataset_id in dataset_ids:
        session.execute(delete(DatasetRow).filter_by(id=dataset_id))
        record(session, caller, "dataset.deleted", dataset_id, cause="its decisions were removed")
    session.execute(delete(DecisionRow).where(DecisionRow.id.in_(ids)))
    _remove_contents(session, ids)
    return Removed(len(ids), dataset_ids)


def _remove_contents(session: Session, ids: Sequence[str]) -> None:
    is_removed = DecisionContentRow.id.in_(ids)
    if is_postgresql(session):
        session.execute(delete(DecisionContentRow).where(is_removed))
        return
    as_long = func.zeroblob(func.length(cast(DecisionContentRow.content, LargeBinary)))
    session.execute(update(DecisionContentRow).where(is_removed).values(content=as_long))
    session.execute(_DROP_BLANKS)
