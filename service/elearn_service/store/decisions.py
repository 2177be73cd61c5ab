"""Entries of the decision log in the database."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, insert, select
from sqlalchemy.orm import Session

from elearn_service.runtime.identifiers import earliest_id
from elearn_service.store.decision_rows import DecisionContentRow, DecisionRow

ID_PREFIX = "decision"
AUDIT_TARGET = "decisions"

_ADD_ROW = insert(DecisionRow.metadata.tables[DecisionRow.__tablename__])
_ADD_CONTENT = insert(DecisionRow.metadata.tables[DecisionContentRow.__tablename__])


class Entry(NamedTuple):
    """`columns` are those of a `DecisionRow`. Plain, since one is made for every answer."""

    id: str
    columns: dict[str, Any]
    content: str


def patient_hash(patient: str) -> str:
    """An index of hashes takes an identifier of any length, and holds no copy of it."""
    return hashlib.sha256(patient.strip().encode()).hexdigest()


def add_entries(session: Session, entries: Sequence[Entry]) -> None:
    connection = session.connection()
    connection.execute(_ADD_ROW, [{"id": each.id, **each.columns} for each in entries])
    connection.execute(_ADD_CONTENT, [{"id": each.id, "content": each.content} for each in entries])


def entries_where(*conditions: ColumnElement[bool]) -> Select[DecisionRow, str]:
    return (
        select(DecisionRow, DecisionContentRow.content)
        .join(DecisionContentRow, DecisionContentRow.id == DecisionRow.id)
        .where(*conditions)
    )


def is_about(patient: str) -> ColumnElement[bool]:
    return DecisionRow.patient_sha256 == patient_hash(patient)


def is_before(moment: datetime) -> ColumnElement[bool]:
    """By id, which holds the time, so that one index serves dates and pages alike."""
    return DecisionRow.id < earliest_id(ID_PREFIX, moment)
