"""Whether an evaluation's patients are among those that the model was made from."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from elearn.codes import Code
from elearn.errors import InvalidInputError
from elearn.results import Notice
from elearn_service.store.used_rows import read_used_rows
from elearn_service.studies.conditions import Where
from elearn_service.studies.patients import named_repeating_identifier
from elearn_service.studies.selection import selected_rows
from elearn_service.tables import load_table
from elearn_service.work.evaluation.population import Population
from elearn_service.work.selections import is_concealed
from elearn_service.work.served import ServedModel
from elearn_service.work.training.provenance import Lineage, Provenance

_CONSEQUENCES = {
    "trained": "its value here is too optimistic. The model's own evaluation uses held-out rows",
    "recalibrated": "its calibration here is too good. Evaluate it on other patients",
}


class _Source(NamedTuple):
    """The rows of a file that the model `model_id` was made from."""

    verb: str
    model_id: str
    file: Provenance | Lineage
    where: Where
    patient_id: str | None


def overlap_notices(population: Population) -> Iterator[Notice]:
    """Only the same file can be recognized, since a model keeps no patient's identifier."""
    used, sheet = population.study.used, population.table.profile.detected.sheet
    for source in _sources(population.served):
        file = source.file
        if file.data_sha256 != population.dataset.sha256 or file.sheet not in (None, sheet):
            continue
        seen = _seen(population, source)
        if seen is None:
            which = "rows of this file that are no longer known. If these are among them,"
        elif (n_seen := (seen & used).sum()) == 0:
            continue
        elif n_seen == used.sum():
            which = "these patients, so"
        else:
            which = f"the patients of {n_seen:,} of these {used.sum():,} rows, so"
        message = f"The model was {source.verb} on {which} {_CONSEQUENCES[source.verb]}."
        yield Notice(code=Code.TRAINING_DATA, message=message)


def _sources(served: ServedModel) -> Iterator[_Source]:
    provenance, lineage = Provenance.of(served.fitted), Lineage.of(served.fitted)
    if provenance is not None:
        model_id, request = lineage.original_id if lineage else served.id, provenance.request
        yield _Source("trained", model_id, provenance, request.where, request.patient_id)
    if lineage is not None:
        yield _Source("recalibrated", served.id, lineage, lineage.where, lineage.patient_id)


def _seen(population: Population, source: _Source) -> pl.Series | None:
    """For each row of the table, whether its patient was among the source's."""
    table = population.table
    rows = _stored(population, source)
    if rows is None:
        rows = _selected_again(population, source.where)
    patient = (
        population.plan.patient_id or source.patient_id or named_repeating_identifier(table.profile)
    )
    if rows is None or patient is None or patient not in table.profile.by_name():
        return rows
    patients = load_table(table.parquet, [patient]).to_series()
    return rows | patients.is_in(patients.filter(rows).drop_nulls().implode()).fill_null(False)


def _stored(population: Population, source: _Source) -> pl.Series | None:
    n_rows = population.dataset.n_rows
    if source.file.n_dataset_rows != n_rows:  # the file was read in another way
        return None
    with population.served.database.read() as session:
        parquet = read_used_rows(session, source.model_id)
    if not parquet:
        return None
    return pl.repeat(False, n_rows, eager=True).scatter(load_table(parquet, ["row"])["row"], True)


def _selected_again(population: Population, where: Where) -> pl.Series | None:
    table, profiles = population.table, population.table.profile.by_name()
    if not where:
        return pl.repeat(True, table.profile.n_rows, eager=True)
    if any(name not in profiles or is_concealed(values) for name, values in where.items()):
        return None
    try:
        return selected_rows(load_table(table.parquet, [*where]), profiles, where)
    except InvalidInputError:
        return None
