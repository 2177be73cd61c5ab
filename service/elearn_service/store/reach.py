"""What a key's limits let it find. To a caller, a row out of its reach does not exist."""

from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Select, select

from elearn_service.store.callers import Caller
from elearn_service.store.rows import (
    AliasRow,
    Base,
    BindingRow,
    DatasetRow,
    HistoryRow,
    JobRow,
    ModelRow,
)

Row = TypeVar("Row", bound=Base)


def within_reach(caller: Caller, table: type[Row]) -> Select[Row]:
    """A query for the rows that this caller may know of."""
    condition = _condition(caller, table) if caller.is_limited else None
    return select(table) if condition is None else select(table).where(condition)


def _condition(caller: Caller, table: type[Any]) -> ColumnElement[bool] | None:
    if table is JobRow:
        return JobRow.caller_id == caller.id
    if table is DatasetRow:
        return DatasetRow.id.in_(caller.datasets or ()) | (DatasetRow.created_by == caller.id)
    if caller.models is None:
        return None
    models = _model_ids(caller.id, caller.models)
    if table is ModelRow:
        return ModelRow.id.in_(models)
    if table is BindingRow:
        aliases = select(AliasRow.name).where(AliasRow.model_id.in_(models)).correlate(None)
        return BindingRow.model.in_(models) | BindingRow.model.in_(aliases)
    if table is AliasRow or issubclass(table, HistoryRow):
        is_reached: ColumnElement[bool] = table.model_id.in_(models)
        return is_reached
    raise TypeError(f"no rule says which rows of {table.__name__} a limited key reaches")


def _model_ids(key_id: str, names: frozenset[str]) -> Select[str]:
    """Those that the key names, that its aliases point to now, or that it made."""
    aliased = select(AliasRow.model_id).where(AliasRow.name.in_(names)).correlate(None)
    is_reached = ModelRow.id.in_(names) | ModelRow.id.in_(aliased) | (ModelRow.created_by == key_id)
    return select(ModelRow.id).where(is_reached).correlate(None)
