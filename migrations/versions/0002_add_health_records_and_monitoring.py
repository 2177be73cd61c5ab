"""Add the tables of health records and monitoring, and pin earlier jobs' propensity model."""

from functools import partial

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

TIME = sa.DateTime(timezone=True)

required = partial(sa.Column, nullable=False)


def belongs_to_a_model(table: str) -> sa.ForeignKeyConstraint:
    name = f"fk_{table}_model_id"
    return sa.ForeignKeyConstraint(["model_id"], ["models.id"], name=name, ondelete="CASCADE")


def pin_propensities() -> None:
    """A job's spec leaves out defaults, and this one is no longer `logistic`."""
    jobs = sa.table("jobs", sa.column("id", sa.Text), sa.column("spec", sa.JSON))
    connection = op.get_bind()
    for job_id, spec in connection.execute(sa.select(jobs)).all():
        if not spec.get("propensity"):
            pinned = spec | {"propensity": {"kind": "logistic"}}
            connection.execute(jobs.update().where(jobs.c.id == job_id).values(spec=pinned))


def upgrade() -> None:
    pin_propensities()
    op.create_table(
        "bindings",
        required("id", sa.Text),
        required("model", sa.Text, index=True),
        required("definition", sa.JSON),
        required("updated_at", TIME),
        sa.PrimaryKeyConstraint("id", name="pk_bindings"),
    )
    op.create_table(
        "spent_tokens",
        required("digest", sa.Text),
        required("expires_at", TIME, index=True),
        sa.PrimaryKeyConstraint("digest", name="pk_spent_tokens"),
    )
    op.create_table(
        "model_usage",
        required("model_id", sa.Text),
        sa.Column("baseline", sa.JSON),
        required("counts", sa.JSON),
        required("updated_at", TIME),
        sa.PrimaryKeyConstraint("model_id", name="pk_model_usage"),
        belongs_to_a_model("model_usage"),
    )
    op.create_table(
        "card_feedback",
        required("card", sa.Text),
        required("model_id", sa.Text, index=True),
        required("outcome", sa.Text),
        sa.Column("reason", sa.Text),
        required("decided_at", TIME),
        sa.PrimaryKeyConstraint("card", name="pk_card_feedback"),
        belongs_to_a_model("card_feedback"),
    )
