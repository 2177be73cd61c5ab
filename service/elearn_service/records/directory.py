"""Bindings ready to answer, each with the model that it was checked against."""

from typing import NamedTuple

from sqlalchemy import func

from elearn_service.records.binding import Binding, Measurement
from elearn_service.records.fhir.units import load_units_soon
from elearn_service.runtime.errors import not_found
from elearn_service.store.callers import Caller
from elearn_service.store.cards import card_path
from elearn_service.store.database import Database
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import AliasRow, BindingRow, ModelRow


class Pair(NamedTuple):
    """One version of a binding. `card_path` leads to its model's card."""

    id: str
    version: int
    binding: Binding
    model_id: str
    card_path: str


def read_pair(database: Database, caller: Caller, binding_id: str) -> Pair:
    """In one statement, since PostgreSQL lets another transaction's changes in between two."""
    query = (
        within_reach(caller, BindingRow)
        .filter_by(id=binding_id)
        .outerjoin(AliasRow, AliasRow.name == BindingRow.model)
        .join(ModelRow, ModelRow.id == func.coalesce(AliasRow.model_id, BindingRow.model))
        .add_columns(ModelRow)
    )
    with database.read() as session:
        found = session.execute(query).first()
    if found is None:
        raise not_found("binding", binding_id)
    row, model = found
    binding = Binding.model_validate(row.definition)
    if any(isinstance(each, Measurement) and each.unit for each in binding.covariates.values()):
        load_units_soon()
    return Pair(row.id, row.version, binding, model.id, card_path(model))
