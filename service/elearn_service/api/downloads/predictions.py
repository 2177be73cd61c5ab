"""Each training row's prediction by the models that never saw it, a part at a time."""

import polars as pl

from elearn.errors import InvalidInputError
from elearn_service.api.cohorts.export import CsvPart
from elearn_service.api.cohorts.spreadsheet import as_csv
from elearn_service.runtime.errors import ApiError
from elearn_service.store.database import Database
from elearn_service.store.used_rows import read_used_rows
from elearn_service.studies.roles import unknown_column
from elearn_service.tables import load_table
from elearn_service.tables.labels import as_labels
from elearn_service.work.datasets import load_dataset

_ROWS_AT_A_TIME = 250_000


def predictions_part(
    database: Database, model_id: str, dataset_id: str, id_column: str | None, start: int
) -> CsvPart:
    """Some rows, after the header if they are the first. Rows and folds count from 1."""
    with database.read() as session:
        parquet = read_used_rows(session, model_id)
    if not parquet:
        raise not_kept()
    rows = load_table(parquet, offset=start, limit=_ROWS_AT_A_TIME)
    if id_column is not None:
        rows.insert_column(1, _identifiers(database, dataset_id, id_column, rows["row"]))
    content = as_csv(rows.with_columns(pl.col("row", "fold") + 1), has_header=start == 0)
    return CsvPart(content, start + rows.height if rows.height == _ROWS_AT_A_TIME else None)


def not_kept() -> ApiError:
    detail = (
        "No held-out predictions are kept for this model. They are deleted with its dataset, and "
        "a model that was imported, recalibrated or trained by an earlier release has none."
    )
    return ApiError(404, "predictions_not_kept", detail)


def _identifiers(database: Database, dataset_id: str, name: str, rows: pl.Series) -> pl.Series:
    _, table = load_dataset(database, dataset_id)
    if name not in (known := table.profile.by_name()):
        raise InvalidInputError(unknown_column(name, known, "id_column"))
    return as_labels(load_table(table.parquet, [name]).to_series().gather(rows)).alias("id")
