"""From a job's request and its dataset to a comparison."""

from typing import Any

import elearn
from elearn.codes import gravest_first
from elearn.data.given import Given
from elearn.workflows.comparison import checked_entries
from elearn_service.studies import JobData, load_columns, prepare_study
from elearn_service.tables import StoredTable, TableLimits
from elearn_service.work.comparison.schemas import ComparisonJobCreate, ComparisonResult
from elearn_service.work.training.fitting import (
    ReportProgress,
    data_arguments,
    given_variances,
    learner_for,
)


def check_comparison(
    request: ComparisonJobCreate, table: StoredTable, limits: TableLimits
) -> JobData:
    """Raises `InvalidInputError` for a request that cannot work."""
    study, arguments = _prepare(request, table, limits, n_jobs=1)
    learners, variances = arguments.pop("learners"), arguments.pop("variances")
    with study.in_table_rows():
        checked_entries(learners, Given(**arguments), variances)
    return study


def compare(
    request: ComparisonJobCreate,
    table: StoredTable,
    limits: TableLimits,
    *,
    n_jobs: int,
    progress: ReportProgress,
) -> ComparisonResult:
    study, arguments = _prepare(request, table, limits, n_jobs=n_jobs)
    found = elearn.compare(**arguments, progress=progress)
    warnings = gravest_first([*found.warnings, *study.warnings])
    return ComparisonResult(**dict(found) | {"warnings": warnings}, dropped_rows=study.dropped)


def _prepare(
    request: ComparisonJobCreate, table: StoredTable, limits: TableLimits, *, n_jobs: int
) -> tuple[JobData, dict[str, Any]]:
    columns = load_columns(table, request)
    study = prepare_study(columns, table.profile, request, limits)
    methods = {each.label: each for each in request.methods}
    return study, {
        "learners": {
            name: learner_for(request, each, study, n_jobs=n_jobs) for name, each in methods.items()
        },
        **data_arguments(study),
        "readings": study.readings,
        "outcome_unit": study.outcome_unit,
        "variances": {
            name: given_variances(each, columns, table.profile, study)
            for name, each in methods.items()
        },
    }
