"""Models ready to answer, so that a recommendation needs no database."""

from elearn_service.runtime.cache import Cache
from elearn_service.runtime.settings import Settings
from elearn_service.store.database import Database
from elearn_service.store.models import find_model
from elearn_service.work.served import ServedModel, load_model


class Registry:
    """A stored model never changes, so only what a name points to has to be read again."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._ids = Cache(
            self._resolve,
            capacity=1024,
            lifetime=settings.cache_seconds,
            grace=settings.outage_seconds,
        )
        self._models = Cache(self._load, capacity=settings.cached_models)

    async def get(self, name: str) -> ServedModel:
        return await self._models.get(await self._ids.get(name))

    def names_changed(self) -> None:
        self._ids.clear()

    def _resolve(self, name: str) -> str:
        with self._database.read() as session:
            return find_model(session, name).id

    def _load(self, model_id: str) -> ServedModel:
        served = load_model(self._database, model_id)
        # Anything that the first answer loads or compiles is done here, off the event loop.
        covariates = served.fitted.document.covariates
        served.fitted.recommend({each.name: each.typical for each in covariates})
        return served
