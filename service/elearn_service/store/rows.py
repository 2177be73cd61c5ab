"""The tables. A change here needs a migration under `migrations/versions`."""

import secrets
from datetime import UTC, datetime
from typing import Any, ClassVar, Literal

from sqlalchemy import (
    JSON,
    DateTime,
    Dialect,
    ForeignKey,
    MetaData,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")


def utc_now() -> datetime:
    return datetime.now(UTC)


class UtcDateTime(TypeDecorator[datetime]):
    """SQLite forgets time zones, so every time goes in and comes out as UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class Base(DeclarativeBase):
    # SQLite can alter only the constraints that have names.
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: Text,
        datetime: UtcDateTime,
        dict[str, Any]: JSON(none_as_null=True),
        list[str]: JSON(none_as_null=True),
    }


class Resource(Base):
    """A row whose id sorts by age, which is what lists are paged by."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(primary_key=True, sort_order=-2)
    created_at: Mapped[datetime] = mapped_column(default=utc_now, sort_order=-1)


class DatasetRow(Resource):
    __tablename__ = "datasets"

    name: Mapped[str]
    sha256: Mapped[str]
    n_rows: Mapped[int]
    n_columns: Mapped[int]
    profile: Mapped[dict[str, Any]] = mapped_column(deferred=True)
    created_by: Mapped[str | None]
    revision: Mapped[int] = mapped_column(default=1, server_default="1")
    has_file: Mapped[bool] = mapped_column(default=False, server_default=false())


class Chunk(Base):
    """A piece of a file: both databases cap one value at 1 GB."""

    __abstract__ = True

    dataset_id: Mapped[str] = mapped_column(
        ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class DatasetChunkRow(Chunk):
    """Of the typed table, as Parquet."""

    __tablename__ = "dataset_chunks"


class DatasetFileChunkRow(Chunk):
    """Of the file as it was uploaded, if it is kept."""

    __tablename__ = "dataset_file_chunks"


class JobRow(Resource):
    """`dataset_id` and `model_id` are not foreign keys, since a job's history outlives both."""

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("caller_id", "idempotency_key"),)

    kind: Mapped[str]
    status: Mapped[str] = mapped_column(index=True, default="queued")
    dataset_id: Mapped[str]
    spec: Mapped[dict[str, Any]]
    caller_id: Mapped[str]
    caller_name: Mapped[str]
    request_id: Mapped[str | None]
    idempotency_key: Mapped[str | None]
    stage: Mapped[str] = mapped_column(default="queued")
    fraction: Mapped[float] = mapped_column(default=0.0)
    attempts: Mapped[int] = mapped_column(default=0)
    lease_id: Mapped[str | None]
    lease_expires_at: Mapped[datetime | None]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    model_id: Mapped[str | None]
    result: Mapped[dict[str, Any] | None]
    error: Mapped[dict[str, Any] | None]


class ModelRow(Resource):
    """`summary` repeats a little of `document`, so that a list need not parse any model."""

    __tablename__ = "models"

    job_id: Mapped[str | None] = mapped_column(unique=True)
    summary: Mapped[dict[str, Any]]
    document: Mapped[bytes] = mapped_column(deferred=True)
    created_by: Mapped[str | None]
    card: Mapped[dict[str, Any] | None]
    card_token: Mapped[str] = mapped_column(default=lambda: secrets.token_urlsafe(16))
    approved_by: Mapped[str | None]
    approved_at: Mapped[datetime | None]
    aliases: Mapped[list["AliasRow"]] = relationship(viewonly=True)


class EvaluationRow(Resource):
    """It outlives its dataset, and holds no patient's values."""

    __tablename__ = "evaluations"

    model_id: Mapped[str] = mapped_column(ForeignKey("models.id", ondelete="CASCADE"), index=True)
    dataset_id: Mapped[str]
    dataset_name: Mapped[str]
    caller_name: Mapped[str]
    request: Mapped[dict[str, Any]]
    result: Mapped[dict[str, Any]]


class UsedRowsChunkRow(Base):
    """A piece of a Parquet file about a model's rows. It goes with the model or the dataset."""

    __tablename__ = "used_rows"

    model_id: Mapped[str] = mapped_column(
        ForeignKey("models.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)
    dataset_id: Mapped[str] = mapped_column(
        ForeignKey("datasets.id", ondelete="CASCADE"), index=True
    )
    content: Mapped[bytes]


class AliasRow(Base):
    __tablename__ = "aliases"

    name: Mapped[str] = mapped_column(primary_key=True)
    model_id: Mapped[str] = mapped_column(ForeignKey("models.id"), index=True)
    updated_at: Mapped[datetime]
    version: Mapped[int]


class KeyRow(Resource):
    __tablename__ = "api_keys"

    name: Mapped[str]
    scope: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    revoked_at: Mapped[datetime | None]
    models: Mapped[list[str] | None]
    datasets: Mapped[list[str] | None]
    expires_at: Mapped[datetime | None]


class AuditRow(Resource):
    __tablename__ = "audit_events"

    caller_id: Mapped[str]
    caller_name: Mapped[str]
    action: Mapped[str] = mapped_column(index=True)
    target: Mapped[str]
    details: Mapped[dict[str, Any]]
    request_id: Mapped[str | None]


class BindingRow(Base):
    """`model` is an id or an alias, so it is no foreign key."""

    __tablename__ = "bindings"

    id: Mapped[str] = mapped_column(primary_key=True)
    model: Mapped[str] = mapped_column(index=True)
    definition: Mapped[dict[str, Any]]
    updated_at: Mapped[datetime]
    version: Mapped[int]


class HistoryRow(Base):
    """One state of an alias or binding. It has no foreign key, since it outlives what it names."""

    __abstract__ = True

    name: Mapped[str] = mapped_column(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    changed_at: Mapped[datetime] = mapped_column(default=utc_now)
    action: Mapped[str]
    caller_id: Mapped[str]
    caller_name: Mapped[str]
    reason: Mapped[str | None]
    model_id: Mapped[str | None]
    approved_by: Mapped[str | None]


class AliasHistoryRow(HistoryRow):
    __tablename__ = "alias_history"


class BindingHistoryRow(HistoryRow):
    __tablename__ = "binding_history"

    definition: Mapped[dict[str, Any] | None]


class SpentTokenRow(Base):
    """A health record's token that was used, and may not be used again."""

    __tablename__ = "spent_tokens"

    digest: Mapped[str] = mapped_column(primary_key=True)
    expires_at: Mapped[datetime] = mapped_column(index=True)


class UsageRow(Base):
    """Counts of a model's answers. `baseline` repeats what drift needs of its document."""

    __tablename__ = "model_usage"

    model_id: Mapped[str] = mapped_column(
        ForeignKey("models.id", ondelete="CASCADE"), primary_key=True
    )
    baseline: Mapped[dict[str, Any] | None]
    counts: Mapped[dict[str, Any]]
    updated_at: Mapped[datetime]


class FeedbackRow(Base):
    """The last word on one card. Nothing in it leads to a patient."""

    __tablename__ = "card_feedback"

    card: Mapped[str] = mapped_column(primary_key=True)
    model_id: Mapped[str] = mapped_column(ForeignKey("models.id", ondelete="CASCADE"), index=True)
    outcome: Mapped[str]
    reason: Mapped[str | None]
    decided_at: Mapped[datetime]
