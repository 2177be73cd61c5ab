"""A stored model, ready to answer."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import elearn
from elearn_service.store.database import Database
from elearn_service.store.models import read_document
from elearn_service.work.documents import open_stored

# Bytes of memory for each byte of a document. Models of 0.06 to 0.9 MB, of every shape, measured
# 4.0 to 6.6 with tracemalloc.
_OPENED = 7


@dataclass(frozen=True)
class ServedModel:
    id: str
    fitted: "elearn.FittedModel"
    database: Database
    n_bytes: int = 0  # about how much memory it takes

    def __reduce__(self) -> tuple[Any, ...]:
        """A child is told only the id. It loads the model itself, and keeps the last few."""
        return _kept_model, (self.database, self.id)


def load_model(database: Database, model_id: str) -> ServedModel:
    with database.read() as session:
        document = read_document(session, model_id)
    return ServedModel(model_id, open_stored(document), database, _OPENED * len(document))


@lru_cache(maxsize=4)
def _kept_model(database: Database, model_id: str) -> ServedModel:
    return load_model(database, model_id)
