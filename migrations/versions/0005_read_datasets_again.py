"""Keep a dataset's file on request, and count its readings."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("revision", sa.Integer, nullable=False, server_default="1"))
    op.add_column(
        "datasets", sa.Column("has_file", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.create_table(
        "dataset_file_chunks",
        sa.Column("dataset_id", sa.Text, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("dataset_id", "position", name="pk_dataset_file_chunks"),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["datasets.id"],
            name="fk_dataset_file_chunks_dataset_id",
            ondelete="CASCADE",
        ),
    )
