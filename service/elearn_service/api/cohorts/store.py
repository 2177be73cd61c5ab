"""The datasets last used as cohorts, kept so that a page or a patient need not load one again."""

from functools import lru_cache

from elearn_service.runtime.errors import ApiError
from elearn_service.store.database import Database
from elearn_service.store.datasets import find_dataset
from elearn_service.tables import StoredTable
from elearn_service.work.datasets import load_dataset


def cohort_table(database: Database, dataset_id: str) -> StoredTable:
    """Any replica may have deleted it, or read it again."""
    try:
        with database.read() as session:
            revision = find_dataset(session, dataset_id).revision
    except ApiError:
        _load.cache_clear()
        raise
    return _load(database, dataset_id, revision)


@lru_cache(maxsize=4)
def _load(database: Database, dataset_id: str, _revision: int) -> StoredTable:
    return load_dataset(database, dataset_id)[1]
