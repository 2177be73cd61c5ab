"""Which entries of the log are wanted."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from sqlalchemy import ColumnElement, Row
from sqlalchemy.orm import Session

from elearn_service.runtime.identifiers import Identifier, PatientId
from elearn_service.store.database import Database
from elearn_service.store.decision_rows import DecisionRow
from elearn_service.store.decisions import entries_where, is_about, is_before, patient_hash
from elearn_service.store.rows import AliasRow

Conditions = list[ColumnElement[bool]]


def _day_or_moment(given: object) -> object:
    """pydantic would take `2030` for seconds since 1970, and midnight for a whole day."""
    if isinstance(given, date):
        return given
    try:
        text = str(given)
        return date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("must be as in 2030-01-31 or 2030-01-31T08:00:00Z") from None


Moment = Annotated[datetime | date, BeforeValidator(_day_or_moment)]


class Period(BaseModel):
    # Ignoring a misspelt filter would give other patients' entries.
    model_config = ConfigDict(extra="forbid")

    since: Moment | None = Field(default=None, description="A day or a time; UTC unless it says.")
    until: Moment | None = Field(default=None, description="The same. A day is included whole.")

    def conditions(self, session: Session) -> Conditions:
        conditions = [~is_before(_start(self.since))] if self.since else []
        if isinstance(self.until, datetime):
            conditions.append(is_before(_start(self.until)))
        elif self.until and self.until < date.max:
            conditions.append(is_before(_start(self.until + timedelta(days=1))))
        return conditions

    def for_audit(self) -> dict[str, str | int | None]:
        return self.model_dump(mode="json", exclude_none=True)


class Selection(Period):
    patient: PatientId | None = Field(default=None, description="Case and zeros count.")
    model: Identifier | None = Field(
        default=None, description="An id, even of a deleted model, or an alias as it points now."
    )

    def conditions(self, session: Session) -> Conditions:
        conditions = super().conditions(session)
        if self.patient is not None:
            conditions.append(is_about(self.patient))
        if self.model is not None:
            alias = session.get(AliasRow, self.model)
            conditions.append(DecisionRow.model_id == (alias.model_id if alias else self.model))
        return conditions

    def for_audit(self) -> dict[str, str | int | None]:
        """An event outlasts an erasure, so it does not name the patient."""
        details = super().for_audit()
        if details.pop("patient", None) and self.patient:
            details["patient_sha256"] = patient_hash(self.patient)
        return details


def newest_entries(
    database: Database, selection: Period, *, before: str | None, limit: int
) -> Sequence[Row[DecisionRow, str]]:
    """Each row with its content. A transaction for each page lets SQLite empty its log between."""
    with database.read() as session:
        query = entries_where(*selection.conditions(session))
        if before is not None:
            query = query.where(DecisionRow.id < before)
        return session.execute(query.order_by(DecisionRow.id.desc()).limit(limit)).all()


def _start(moment: date) -> datetime:
    if not isinstance(moment, datetime):
        return datetime.combine(moment, time(), UTC)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
