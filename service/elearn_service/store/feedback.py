"""What clinicians did with cards."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from elearn_service.store.database import take_turns
from elearn_service.store.rows import FeedbackRow


class Verdict(NamedTuple):
    card: str
    model_id: str
    decided_at: datetime
    outcome: str
    reason: str | None


def add_verdicts(session: Session, verdicts: Iterable[Verdict]) -> None:
    """Each card keeps its latest, in whatever order and however often they arrive."""
    take_turns(session, "feedback")
    given = list(verdicts)
    known = select(FeedbackRow).where(FeedbackRow.card.in_({each.card for each in given}))
    rows = {row.card: row for row in session.scalars(known)}
    for verdict in given:
        row = rows.get(verdict.card)
        if row is None:
            rows[verdict.card] = FeedbackRow(**verdict._asdict())
        elif _order(verdict) > _order(row):
            row.decided_at, row.outcome, row.reason = verdict[2:]
    session.add_all(rows.values())


def count_verdicts(session: Session, model_id: str) -> dict[tuple[str, str | None], int]:
    """By outcome and reason."""
    kinds = (FeedbackRow.outcome, FeedbackRow.reason)
    query = select(*kinds, func.count()).filter_by(model_id=model_id).group_by(*kinds)
    return {(outcome, reason): count for outcome, reason, count in session.execute(query)}


def _order(verdict: Verdict | FeedbackRow) -> tuple[datetime, str, str]:
    return verdict.decided_at, verdict.outcome, verdict.reason or ""
