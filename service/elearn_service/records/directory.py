"""Bindings ready to answer."""

from functools import partial

from elearn_service.records.binding import Binding, Measurement
from elearn_service.records.fhir.units import load_units_soon
from elearn_service.runtime.cache import Cache
from elearn_service.runtime.settings import Settings
from elearn_service.store.bindings import find_binding
from elearn_service.store.database import Database


def binding_cache(database: Database, settings: Settings) -> Cache[Binding]:
    return Cache(
        partial(_load, database),
        capacity=256,
        lifetime=settings.cache_seconds,
        grace=settings.outage_seconds,
    )


def _load(database: Database, binding_id: str) -> Binding:
    with database.read() as session:
        binding = Binding.model_validate(find_binding(session, binding_id).definition)
    if any(isinstance(each, Measurement) and each.unit for each in binding.covariates.values()):
        load_units_soon()
    return binding
