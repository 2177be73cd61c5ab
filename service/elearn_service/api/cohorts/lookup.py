"""One patient of a cohort, by identifier."""

import polars as pl

from elearn.errors import InvalidInputError
from elearn.features.values import label_key
from elearn_service.answering.event import Answer
from elearn_service.api.cohorts.cohort import Cohort
from elearn_service.api.cohorts.schemas import PatientQuery
from elearn_service.runtime.errors import ApiError
from elearn_service.work.served import ServedModel


def answer_patient(served: ServedModel, query: PatientQuery, patient_id: str) -> Answer:
    """A patient may have several rows, as long as they agree on what the model reads."""
    cohort = Cohort.open(served, query)
    identifiers = cohort.identifiers(0, cohort.table.profile.n_rows)
    rows = _find(cohort, identifiers, patient_id)
    if rows.is_empty():
        raise ApiError(404, "patient_not_found", "No row of the dataset has this identifier.")
    own = cohort.patients(rows[0], rows[-1] - rows[0] + 1)[rows - rows[0]]
    values = {column.name: column.drop_nulls().unique().to_list() for column in own}
    if any(len(each) > 1 for each in values.values()):
        detail = (
            "Several rows have this identifier, and their covariates differ. Upload a cohort with "
            "one row for each patient."
        )
        raise ApiError(409, "ambiguous_patient", detail)
    covariates = {name: next(iter(each), None) for name, each in values.items()}
    [answer] = cohort.recommend([covariates])
    if isinstance(answer, InvalidInputError):
        raise answer
    return Answer(answer, covariates, identifiers[rows[0]], query.options)


def _find(cohort: Cohort, identifiers: pl.Series, patient_id: str) -> pl.Series:
    """Case and zeros count: `007` is not `7`, since the wrong patient is worse than none."""
    wanted = patient_id.strip()
    if cohort.table.profile.by_name()[identifiers.name].type == "numeric":
        wanted = key if "." not in (key := label_key(wanted)) else wanted  # 7.0 is 7
    return (identifiers == wanted).arg_true()
