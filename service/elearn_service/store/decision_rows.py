"""The tables of the decision log, and the running counts of feedback."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from elearn_service.store.rows import Base, FeedbackRow, Resource


class DecisionRow(Resource):
    """What an entry is found by. `model_id` is no foreign key, since entries outlive models."""

    __tablename__ = "decisions"
    __table_args__ = (
        Index(None, "patient_sha256", "id"),
        Index(None, "model_id", "id"),
        Index(
            None,
            "card_id",
            sqlite_where=text("card_id IS NOT NULL"),
            postgresql_where=text("card_id IS NOT NULL"),
        ),
    )

    caller_id: Mapped[str]
    caller_name: Mapped[str]
    request_id: Mapped[str | None]
    channel: Mapped[str]
    model_id: Mapped[str]
    binding_id: Mapped[str | None]
    binding_version: Mapped[int | None]
    patient_sha256: Mapped[str | None]
    card_id: Mapped[str | None]
    outcome: Mapped[str | None]
    reason: Mapped[str | None]
    decided_at: Mapped[datetime | None]


class DecisionContentRow(Base):
    """The patient, the inputs and the answer, as JSON. See `erasure` for why they stand apart."""

    __tablename__ = "decision_contents"

    id: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[str]


class DecisionCopyRow(Base):
    """An entry whose values were copied into a dataset, which therefore may not outlast it."""

    __tablename__ = "decision_copies"

    decision_id: Mapped[str] = mapped_column(ForeignKey("decisions.id"), primary_key=True)
    dataset_id: Mapped[str] = mapped_column(
        ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True, index=True
    )


class FeedbackCountRow(Base):
    """Cards by their latest outcome, which stay counted after their own rows have expired."""

    __tablename__ = "feedback_counts"

    model_id: Mapped[str] = mapped_column(
        ForeignKey("models.id", ondelete="CASCADE"), primary_key=True
    )
    outcome: Mapped[str] = mapped_column(primary_key=True)
    reason: Mapped[str] = mapped_column(primary_key=True)  # empty for none
    n_cards: Mapped[int]


Index(None, FeedbackRow.decided_at)
