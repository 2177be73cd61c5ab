"""Add the history of aliases and bindings, models' cards and evaluations, and keys' limits."""

import secrets
from collections import Counter
from functools import partial
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

TIME = sa.DateTime(timezone=True)
JSON = sa.JSON(none_as_null=True)

required = partial(sa.Column, nullable=False)


def create_history(name: str, *further: sa.Column[Any]) -> sa.Table:
    return op.create_table(
        name,
        required("name", sa.Text),
        required("version", sa.Integer),
        required("changed_at", TIME),
        required("action", sa.Text),
        required("caller_id", sa.Text),
        required("caller_name", sa.Text),
        sa.Column("reason", sa.Text),
        sa.Column("model_id", sa.Text),
        sa.Column("approved_by", sa.Text),
        *further,
        sa.PrimaryKeyConstraint("name", "version", name=f"pk_{name}"),
    )


def reflected(name: str) -> sa.Table:
    return sa.Table(name, sa.MetaData(), autoload_with=op.get_bind(), resolve_fks=False)


def audited_changes(kind: str) -> list[dict[str, Any]]:
    """Until now only the audit trail remembered them."""
    events, versions, changes = reflected("audit_events"), Counter[str](), []
    wanted = events.c.action.in_([f"{kind}.set", f"{kind}.deleted"])
    for event in op.get_bind().execute(events.select().where(wanted).order_by(events.c.id)):
        versions[event.target] += 1
        changes.append(
            {
                "name": event.target,
                "version": versions[event.target],
                "changed_at": event.created_at,
                "action": event.action.removeprefix(f"{kind}."),
                "caller_id": event.caller_id,
                "caller_name": event.caller_name,
                "model_id": event.details.get("model_id"),
            }
        )
    return changes


def fill_histories(alias_history: sa.Table, binding_history: sa.Table) -> None:
    """Of a binding, only the present definition is known."""
    connection, aliases, bindings = op.get_bind(), reflected("aliases"), reflected("bindings")
    targets = {row.name: row.model_id for row in connection.execute(aliases.select())}
    moves = audited_changes("alias")
    for name, version in {each["name"]: each["version"] for each in moves}.items():
        connection.execute(aliases.update().filter_by(name=name).values(version=version))
    op.bulk_insert(alias_history, moves)

    edits = [each | {"definition": None} for each in audited_changes("binding")]
    latest = {each["name"]: each for each in edits}
    for row in connection.execute(bindings.select()).all():
        if edit := latest.get(row.id):
            edit |= {"definition": row.definition, "model_id": targets.get(row.model, row.model)}
            numbered = bindings.update().filter_by(id=row.id).values(version=edit["version"])
            connection.execute(numbered)
    op.bulk_insert(binding_history, edits)


def give_cards_tokens() -> None:
    connection, models = op.get_bind(), reflected("models")
    for model_id in connection.scalars(sa.select(models.c.id)).all():
        token = secrets.token_urlsafe(16)
        connection.execute(models.update().filter_by(id=model_id).values(card_token=token))


def upgrade() -> None:
    for table, column in [
        ("aliases", required("version", sa.Integer, server_default="0")),
        ("bindings", required("version", sa.Integer, server_default="0")),
        ("api_keys", sa.Column("models", JSON)),
        ("api_keys", sa.Column("datasets", JSON)),
        ("api_keys", sa.Column("expires_at", TIME)),
        ("datasets", sa.Column("created_by", sa.Text)),
        ("models", sa.Column("created_by", sa.Text)),
        ("models", sa.Column("card", JSON)),
        ("models", required("card_token", sa.Text, server_default="")),
        ("models", sa.Column("approved_by", sa.Text)),
        ("models", sa.Column("approved_at", TIME)),
    ]:
        op.add_column(table, column)
    give_cards_tokens()
    fill_histories(
        create_history("alias_history"),
        create_history("binding_history", sa.Column("definition", JSON)),
    )
    op.create_table(
        "evaluations",
        required("id", sa.Text),
        required("created_at", TIME),
        required("model_id", sa.Text, index=True),
        required("dataset_id", sa.Text),
        required("dataset_name", sa.Text),
        required("caller_name", sa.Text),
        required("request", JSON),
        required("result", JSON),
        sa.PrimaryKeyConstraint("id", name="pk_evaluations"),
        sa.ForeignKeyConstraint(
            ["model_id"], ["models.id"], name="fk_evaluations_model_id", ondelete="CASCADE"
        ),
    )
    op.create_table(
        "used_rows",
        required("model_id", sa.Text),
        required("position", sa.Integer),
        required("dataset_id", sa.Text, index=True),
        required("content", sa.LargeBinary),
        sa.PrimaryKeyConstraint("model_id", "position", name="pk_used_rows"),
        sa.ForeignKeyConstraint(
            ["model_id"], ["models.id"], name="fk_used_rows_model_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name="fk_used_rows_dataset_id", ondelete="CASCADE"
        ),
    )
