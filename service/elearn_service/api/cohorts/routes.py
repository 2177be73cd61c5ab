from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from elearn_service.answering.event import Occasion, naming
from elearn_service.api.cohorts.cohort import answer_page
from elearn_service.api.cohorts.export import CsvPart, chosen_format, csv_part
from elearn_service.api.cohorts.lookup import answer_patient
from elearn_service.api.cohorts.schemas import CohortQuery, CohortRow, PatientQuery
from elearn_service.api.plumbing.context import CallerDep, ModelDep, ServiceDep
from elearn_service.api.plumbing.paging import Page
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, json_response, needs
from elearn_service.api.recommendations.schemas import PatientRecommendation
from elearn_service.store.audit import record

router = api_router("recommendations")


@router.get(
    "/v1/models/{model}/patients/{patient_id:path}/recommendation",
    response_model=PatientRecommendation,
    responses=problems(409),
    openapi_extra=needs("recommend"),
)
async def get_patient_recommendation(
    patient_id: str,
    query: Annotated[PatientQuery, Query()],
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
) -> Response:
    """The recommendation for one patient of an uploaded cohort."""

    def record_reading() -> None:
        with service.database.write() as session:
            details = {"model_id": served.id, "id_column": query.id_column}
            record(session, caller, "cohort.patient_read", query.dataset_id, **details)

    await run_in_threadpool(record_reading)  # even a refusal tells whether the patient is there
    answer = await service.lanes.lookups.run(answer_patient, served, query, patient_id)
    decision_id = await service.answers.give(
        Occasion(served, caller, "lookup", query.practice),
        answer._replace(patient=query.patient or answer.patient),
    )
    found = {"id": answer.patient, "model_id": served.id, **(answer.advice or {})}
    return json_response(found | naming(decision_id))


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
    file_format = chosen_format(query.format, request.headers.get("accept"), query.cursor)

    def record_export() -> None:
        with service.database.write() as session:
            details = {"model_id": served.id, "format": file_format, "cursor": query.cursor}
            record(session, caller, "cohort.exported", query.dataset_id, **details)

    occasion = Occasion(served, caller, "cohort", query.practice)
    give_many, lanes = service.answers.give_many, service.lanes
    if file_format == "json":
        page = await give_many(occasion, lanes.lookups.run, partial(answer_page, query=query))
        await run_in_threadpool(record_export)
        return json_response(page)

    async def csv_parts(part: CsvPart) -> AsyncIterator[bytes]:
        yield part.content
        while part.next_start is not None:
            work = partial(csv_part, query=query, start=part.next_start)
            part = await give_many(occasion, lanes.batches.resume, work)
            yield part.content

    # The first part comes before the headers, so that a cohort can still be refused.
    first = await give_many(occasion, lanes.batches.run, partial(csv_part, query=query, start=0))
    await run_in_threadpool(record_export)
    return StreamingResponse(
        csv_parts(first),
        media_type="text/csv",
        headers={"Content-Disposition": 'attachment; filename="recommendations.csv"'},
    )
