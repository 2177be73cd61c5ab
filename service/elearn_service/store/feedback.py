"""What clinicians did with cards."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from elearn_service.store.database import take_turns
from elearn_service.store.decision_rows import DecisionRow, FeedbackCountRow
from elearn_service.store.rows import FeedbackRow

VerdictCounts = dict[tuple[str, str | None], int]  # by outcome and reason


class Verdict(NamedTuple):
    """`model_id` is None if the card is of no model that still exists."""

    card: str
    model_id: str | None
    decided_at: datetime
    outcome: str
    reason: str | None


def add_verdicts(
    session: Session, verdicts: Iterable[Verdict], *, binding_id: str | None = None
) -> None:
    """Each card keeps its latest, in whatever order and however often they arrive."""
    take_turns(session, "feedback")
    latest = {each.card: each for each in sorted(verdicts, key=_order)}
    _count(session, [each for each in latest.values() if each.model_id])
    entries = select(DecisionRow).where(DecisionRow.card_id.in_(latest))
    for entry in session.scalars(entries):
        verdict = latest[entry.card_id or ""]
        is_news = entry.decided_at is None or _order(verdict) > _order(entry)
        if is_news and entry.binding_id == binding_id:
            entry.decided_at, entry.outcome, entry.reason = verdict[2:]


def count_verdicts(session: Session, model_id: str | None = None) -> dict[str, VerdictCounts]:
    """By model: of this one, or of all."""
    query = select(*FeedbackCountRow.__table__.columns).where(FeedbackCountRow.n_cards > 0)
    counts: dict[str, VerdictCounts] = defaultdict(dict)
    for row in session.execute(query.filter_by(model_id=model_id) if model_id else query):
        counts[row.model_id][row.outcome, row.reason or None] = row.n_cards
    return counts


def _count(session: Session, verdicts: Sequence[Verdict]) -> None:
    known = select(FeedbackRow).where(FeedbackRow.card.in_([each.card for each in verdicts]))
    rows = {row.card: row for row in session.scalars(known)}
    changes = Counter[tuple[str | None, str, str]]()
    for verdict in verdicts:
        if (row := rows.get(verdict.card)) is None:
            session.add(FeedbackRow(**verdict._asdict()))
        elif _order(verdict) > _order(row):
            changes[row.model_id, row.outcome, row.reason or ""] -= 1
            row.decided_at, row.outcome, row.reason = verdict[2:]
        else:
            continue
        changes[verdict.model_id, verdict.outcome, verdict.reason or ""] += 1
    for (model_id, outcome, reason), change in changes.items():
        kind = {"model_id": model_id, "outcome": outcome, "reason": reason}
        total = session.get(FeedbackCountRow, kind) or FeedbackCountRow(**kind, n_cards=0)
        total.n_cards += change
        session.add(total)


def _order(verdict: Verdict | FeedbackRow | DecisionRow) -> tuple[datetime | None, str, str]:
    return verdict.decided_at, verdict.outcome or "", verdict.reason or ""
