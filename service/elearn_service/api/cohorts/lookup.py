"""One patient of a cohort, by identifier."""

from typing import Any

import polars as pl

from elearn.features.values import label_key
from elearn_service.api.cohorts.cohort import Cohort
from elearn_service.runtime.errors import ApiError


def answer_patient(cohort: Cohort, patient_id: str) -> dict[str, Any]:
    """A patient may have several rows, as long as they agree on what the model reads."""
    identifiers = cohort.identifiers()
    rows = _find(cohort, identifiers, patient_id)
    if rows.is_empty():
        raise ApiError(404, "patient_not_found", "No row of the dataset has this identifier.")
    patients = cohort.patients(rows[0], rows[-1] - rows[0] + 1)[rows - rows[0]]
    if patients.n_unique() > 1:
        detail = (
            "Several rows have this identifier, and their covariates differ. Upload a cohort with "
            "one row for each patient."
        )
        raise ApiError(409, "ambiguous_patient", detail)
    covariates = patients.row(0, named=True)
    answer = cohort.served.fitted.recommend(covariates, exclude=cohort.exclude, level=cohort.level)
    return {"id": identifiers[rows[0]], "model_id": cohort.served.id, **answer}


def _find(cohort: Cohort, identifiers: pl.Series, patient_id: str) -> pl.Series:
    """Case and zeros count: `007` is not `7`, since the wrong patient is worse than none."""
    profile = cohort.table.profile.by_name()[identifiers.name]
    wanted = label_key(patient_id) if profile.type == "numeric" else patient_id.strip()
    return (identifiers == wanted).arg_true()
