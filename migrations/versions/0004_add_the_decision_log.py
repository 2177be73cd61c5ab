"""Add the decision log, and count the feedback so far."""

from functools import partial

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

TIME = sa.DateTime(timezone=True)

required = partial(sa.Column, nullable=False)


def upgrade() -> None:
    create_the_log()
    count_feedback()


def create_the_log() -> None:
    op.create_table(
        "decisions",
        required("id", sa.Text),
        required("created_at", TIME),
        required("caller_id", sa.Text),
        required("caller_name", sa.Text),
        sa.Column("request_id", sa.Text),
        required("channel", sa.Text),
        required("model_id", sa.Text),
        sa.Column("binding_id", sa.Text),
        sa.Column("binding_version", sa.Integer),
        sa.Column("patient_sha256", sa.Text),
        sa.Column("card_id", sa.Text),
        sa.Column("outcome", sa.Text),
        sa.Column("reason", sa.Text),
        sa.Column("decided_at", TIME),
        sa.PrimaryKeyConstraint("id", name="pk_decisions"),
    )
    for column in ("patient_sha256", "model_id"):
        op.create_index(f"ix_decisions_{column}", "decisions", [column, "id"])
    is_a_card = sa.text("card_id IS NOT NULL")
    op.create_index(
        "ix_decisions_card_id",
        "decisions",
        ["card_id"],
        sqlite_where=is_a_card,
        postgresql_where=is_a_card,
    )
    op.create_table(
        "decision_contents",
        required("id", sa.Text),
        required("content", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_decision_contents"),
    )
    op.create_table(
        "decision_copies",
        required("decision_id", sa.Text),
        required("dataset_id", sa.Text, index=True),
        sa.PrimaryKeyConstraint("decision_id", "dataset_id", name="pk_decision_copies"),
        sa.ForeignKeyConstraint(
            ["decision_id"], ["decisions.id"], name="fk_decision_copies_decision_id"
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["datasets.id"],
            name="fk_decision_copies_dataset_id",
            ondelete="CASCADE",
        ),
    )


def count_feedback() -> None:
    op.create_table(
        "feedback_counts",
        required("model_id", sa.Text),
        required("outcome", sa.Text),
        required("reason", sa.Text),
        required("n_cards", sa.Integer),
        sa.PrimaryKeyConstraint("model_id", "outcome", "reason", name="pk_feedback_counts"),
        sa.ForeignKeyConstraint(
            ["model_id"], ["models.id"], name="fk_feedback_counts_model_id", ondelete="CASCADE"
        ),
    )
    op.execute(
        "INSERT INTO feedback_counts (model_id, outcome, reason, n_cards) "
        "SELECT model_id, outcome, coalesce(reason, ''), count(*) FROM card_feedback "
        "GROUP BY 1, 2, 3"
    )
    op.create_index("ix_card_feedback_decided_at", "card_feedback", ["decided_at"])
