"""The datasets last used as cohorts, kept so that a page or a patient need not load one again."""

from functools import lru_cache

from elearn_service.runtime.errors import ApiError
from elearn_service.store.database import Database
from elearn_service.store.datasets import find_dataset
from elearn_service.tables import StoredTable
from elearn_service.work.datasets import load_dataset


def cohort_table(database: Database, dataset_id: str) -> StoredTable:
    """A dataset never changes, but any replica may have deleted it."""
    try:
        with database.read() as session:
            find_dataset(session, dataset_id)
    except ApiError:
        _load.cache_clear()
        raise
    return _load(database, dataset_id)


@lru_cache(maxsize=4)
def _load(database: Database, dataset_id: str) -> StoredTable:
    return load_dataset(database, dataset_id)[1]
