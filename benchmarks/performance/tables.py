"""Reading files and scoring cohorts, in CPU seconds."""

import hashlib
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.performance.measures import Row, as_frame, at_most, fit, study_of, timed
from elearn_service.answering.bulk import Bulk
from elearn_service.answering.event import Occasion
from elearn_service.api.cohorts.cohort import Cohort
from elearn_service.api.cohorts.export import csv_part
from elearn_service.api.cohorts.schemas import CohortQuery
from elearn_service.store.callers import LOCAL
from elearn_service.store.database import Database
from elearn_service.store.migrations import migrate
from elearn_service.tables import ReadOptions, TableLimits
from elearn_service.tables.upload import convert
from elearn_service.work.datasets import add_parquet
from elearn_service.work.served import ServedModel

cpu_seconds = partial(timed, clock=time.process_time)


def table_rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with closing(Database(f"sqlite:///{folder / 'elearn.db'}")) as database:
            migrate(database)
            _upload(
                database, _write(as_frame(study_of(1000, 20)), folder)
            )  # imports are paid once for each process
            yield from _wide_rows(database, folder)
            yield from _long_rows(database, folder)


def _long_rows(database: Database, folder: Path) -> Iterator[Row]:
    seconds = {}
    for n_rows in (100_000, 1_000_000):
        path = _write(as_frame(study_of(n_rows, 20)), folder)
        bare = min(cpu_seconds(partial(_bare, path)) for _ in range(2))
        dataset_id, seconds[n_rows] = _upload(database, path)
        work = f"Hash, read and store {n_rows:,} rows of 22 full-precision numbers, against Polars"
        yield at_most(work, seconds[n_rows], bare, "s", 5)
    yield at_most("The larger, against the smaller", seconds[1_000_000], seconds[100_000], "s", 12)

    served = ServedModel("model", fit(study_of(5000, 20), basis="linear").model_, database)
    query = CohortQuery(dataset_id=dataset_id)
    cohort = Cohort.open(served, query)
    bulk = Bulk(Occasion(served, LOCAL, "cohort"), is_logged=False, prefers_answering=False)
    pages = (cohort.patients(at, 1000).to_dicts() for at in range(0, 20_000, 1000))
    one_by_one = 50 * cpu_seconds(lambda: [cohort.recommend(page) for page in pages])

    def export() -> None:
        start: int | None = 0
        while start is not None:
            start = csv_part(bulk, query, start).next_start

    work = "Score them to CSV, against an answer for each patient (from 20,000, unwritten)"
    yield at_most(work, cpu_seconds(export), one_by_one, "s", 1)._replace(target="")


def _wide_rows(database: Database, folder: Path) -> Iterator[Row]:
    rng, n_rows, n_columns = np.random.default_rng(0), 500, 4000
    kinds = [
        lambda: pl.Series(rng.normal(size=n_rows)),
        lambda: pl.Series(rng.normal(50, 10, n_rows).round(1)).scatter([3, 9], None),
        lambda: pl.Series(rng.integers(0, 100, n_rows)),
        lambda: pl.Series(rng.choice(["AA", "AG", "GG"], n_rows)),
    ]
    table = pl.DataFrame({f"c{at}": kinds[at % len(kinds)]() for at in range(n_columns)})
    _, seconds = _upload(database, _write(table, folder))
    work = f"Each of {n_columns:,} columns of numbers, counts and labels, in {n_rows} rows"
    yield at_most(work, 1e3 * seconds / n_columns, 2, "ms", 1)


def _write(table: pl.DataFrame, folder: Path) -> Path:
    table.write_csv(path := folder / "table.csv", null_value="NA")
    return path


def _bare(path: Path) -> None:
    pl.read_csv(path).write_parquet(path.with_suffix(".bare"))


def _upload(database: Database, path: Path) -> tuple[str, float]:
    """What the route and its reader do once the bytes have arrived."""
    started, typed = time.process_time(), path.with_suffix(".parquet")
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    profile = convert(path, typed, ReadOptions(), TableLimits())
    with typed.open("rb") as parquet, database.write() as session:
        row = add_parquet(session, LOCAL, parquet, profile, name="table", sha256=sha256)
    return row.id, time.process_time() - started
