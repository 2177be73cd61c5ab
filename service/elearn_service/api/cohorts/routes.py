from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from elearn_service.api.cohorts.cohort import answer_page
from elearn_service.api.cohorts.lookup import answer_patient
from elearn_service.api.cohorts.schemas import CohortQuery, CohortRow, PatientQuery
from elearn_service.api.cohorts.spreadsheet import CsvPart, csv_part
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
async def get_patient_recommendation(
    patient_id: str, query: Annotated[PatientQuery, Query()], served: ModelDep, service: ServiceDep
) -> Response:
    """The recommendation for one patient of an uploaded cohort."""
    lookups = service.lanes.lookups
    answer, tally = await lookups.run(answer_patient, service.database, served, query, patient_id)
    service.monitor.add(served, tally)
    return json_response(answer)


@router.get(
    "/v1/models/{model}/recommendations",
    response_model=Page[CohortRow],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=needs("train"),
)
async def list_cohort_recommendations(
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

    def record_export() -> None:
        with service.database.write() as session:
            details = {"model_id": served.id, "format": file_format, "cursor": query.cursor}
            record(session, caller, "cohort.exported", query.dataset_id, **details)

    if file_format == "json":
        page, tally = await service.lanes.lookups.run(answer_page, service.database, served, query)
        await run_in_threadpool(record_export)
        service.monitor.add(served, tally)
        return json_response(page)
    # The first part comes before the headers, so that a cohort can still be refused.
    first = await service.lanes.batches.run(csv_part, service.database, served, query, 0)
    await run_in_threadpool(record_export)
    return StreamingResponse(
        _csv_parts(service, served, query, first),
        media_type="text/csv",
        headers={"Content-Disposition": 'attachment; filename="recommendations.csv"'},
    )


async def _csv_parts(
    service: Service, served: ServedModel, query: CohortQuery, part: CsvPart
) -> AsyncIterator[bytes]:
    while True:
        service.monitor.add(served, part.tally)
        yield part.content
        if part.next_start is None:
            return
        work = partial(csv_part, service.database, served, query, part.next_start)
        part = await service.lanes.batches.resume(work)
