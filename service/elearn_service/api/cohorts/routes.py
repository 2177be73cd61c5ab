from itertools import chain
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse

from elearn_service.api.cohorts.cohort import Cohort
from elearn_service.api.cohorts.lookup import answer_patient
from elearn_service.api.cohorts.schemas import CohortQuery, CohortRow, PatientQuery
from elearn_service.api.cohorts.spreadsheet import as_csv
from elearn_service.api.cohorts.store import cohort_table
from elearn_service.api.plumbing.context import CallerDep, ModelDep, Service, ServiceDep
from elearn_service.api.plumbing.paging import Page
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, json_response, needs
from elearn_service.api.recommendations.schemas import PatientRecommendation
from elearn_service.runtime.errors import invalid_field
from elearn_service.store.audit import record
from elearn_service.work.served import ServedModel

router = api_router("recommendations")


@router.get(
    "/v1/models/{model}/patients/{patient_id:path}/recommendation",
    response_model=PatientRecommendation,
    responses=problems(409),
    openapi_extra=needs("recommend"),
)
def get_patient_recommendation(
    patient_id: str, query: Annotated[PatientQuery, Query()], served: ModelDep, service: ServiceDep
) -> Response:
    """The recommendation for one patient of an uploaded cohort."""
    return json_response(answer_patient(_open(service, served, query), patient_id))


@router.get(
    "/v1/models/{model}/recommendations",
    response_model=Page[CohortRow],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=needs("train"),
)
def list_cohort_recommendations(
    query: Annotated[CohortQuery, Query()],
    request: Request,
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
) -> Response:
    """Recommendations for a whole cohort, in its order. A bad row gets its own error."""
    accepts_csv = request.headers.get("accept", "").lower().startswith("text/csv")
    file_format = query.format or ("csv" if accepts_csv else "json")
    if file_format == "csv" and query.cursor is not None:
        raise invalid_field("cursor", "not_paged", "CSV holds the whole cohort, without a cursor.")
    cohort = _open(service, served, query)
    start = int(query.cursor or 0)
    with service.database.write() as session:
        details = {"model_id": served.id, "format": file_format, "cursor": query.cursor}
        record(session, caller, "cohort.exported", query.dataset_id, **details)

    if file_format == "csv":
        return StreamingResponse(
            as_csv(served.fitted.document.treatments, cohort.answers()),
            media_type="text/csv",
            headers={"Content-Disposition": 'attachment; filename="recommendations.csv"'},
        )
    stop = start + query.limit
    items = list(chain.from_iterable(cohort.answers(start, stop)))
    next_cursor = str(stop) if stop < cohort.table.profile.n_rows else None
    return json_response({"items": items, "next_cursor": next_cursor})


def _open(service: Service, served: ServedModel, query: PatientQuery | CohortQuery) -> Cohort:
    table = cohort_table(service.database, query.dataset_id)
    cohort = Cohort(served, table, query.id_column, query.exclude, query.level)
    cohort.check()
    return cohort
