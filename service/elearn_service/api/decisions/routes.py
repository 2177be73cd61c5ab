from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated, Literal

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from elearn_service.api.cohorts.export import chosen_format
from elearn_service.api.datasets.schemas import Dataset, describe_dataset
from elearn_service.api.decisions.export import LogPart, log_part
from elearn_service.api.plumbing.context import CallerDep, Service, ServiceDep
from elearn_service.api.plumbing.paging import Page
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.decisions.erasing import Erasure, erase_patient
from elearn_service.decisions.joining import DecisionDatasetCreate, join_outcomes
from elearn_service.decisions.schemas import Decision
from elearn_service.decisions.selection import Selection, newest_entries
from elearn_service.runtime.errors import not_found
from elearn_service.runtime.identifiers import Identifier, PatientId
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.datasets import find_dataset
from elearn_service.store.decision_rows import DecisionRow
from elearn_service.store.decisions import AUDIT_TARGET, entries_where
from elearn_service.work.datasets import table_limits

router = api_router("decisions")


class DecisionQuery(Selection):
    format: Literal["json", "csv"] | None = Field(
        default=None, description="Default: `csv` if `Accept` asks for `text/csv`, else `json`."
    )
    cursor: Identifier | None = Field(default=None, description="For JSON only.")
    limit: int = Field(default=100, ge=1, le=1000, description="For JSON only.")


class ErasureQuery(BaseModel):
    # An erasure that ignored `model` or `until` would take more than was meant.
    model_config = ConfigDict(extra="forbid")

    patient: PatientId = Field(description="Case and zeros count.")


@router.get(
    "/v1/decisions",
    response_model=Page[Decision],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=needs("admin"),
)
async def list_decisions(
    query: Annotated[DecisionQuery, Query()],
    request: Request,
    service: ServiceDep,
    caller: CallerDep,
) -> Page[Decision] | Response:
    """What was advised, newest first. Each reading is audited."""
    query.format = chosen_format(query.format, request.headers.get("accept"), query.cursor)
    await run_in_threadpool(_record_reading, service, caller, query.for_audit())
    if query.format == "json":
        return await run_in_threadpool(_read_page, service, query)
    lane, read_part = service.lanes.batches, partial(log_part, service.database, query)

    async def parts(part: LogPart) -> AsyncIterator[bytes]:
        yield part.content
        while part.next_cursor is not None:
            part = await lane.resume(partial(read_part, part.next_cursor))
            yield part.content

    return StreamingResponse(
        parts(await lane.run(read_part, None)),
        media_type="text/csv",
        headers={"Content-Disposition": 'attachment; filename="decisions.csv"'},
    )


@router.delete("/v1/decisions", openapi_extra=needs("admin"))
def erase_decisions(
    query: Annotated[ErasureQuery, Query()], service: ServiceDep, caller: CallerDep
) -> Erasure:
    """Erase a patient's entries, and delete the datasets that were made from them."""
    return erase_patient(service.database, caller, query.patient)


@router.post(
    "/v1/decisions/datasets",
    status_code=201,
    responses=problems(404, 409),
    openapi_extra=needs("admin"),
)
async def create_decision_dataset(
    request: DecisionDatasetCreate, response: Response, service: ServiceDep, caller: CallerDep
) -> Dataset:
    """Join a model's entries to later outcomes by patient, as a dataset to evaluate it on."""
    served = await service.models.get(request.model, caller)
    limits = table_limits(service.settings)
    dataset_id = await service.run_limited(join_outcomes, served, caller, limits, request)
    response.headers["Location"] = f"/v1/datasets/{dataset_id}"

    def describe() -> Dataset:
        with service.database.read() as session:
            return describe_dataset(find_dataset(session, dataset_id))

    return await run_in_threadpool(describe)


@router.get("/v1/decisions/{decision_id}", openapi_extra=needs("admin"))
def get_decision(decision_id: str, service: ServiceDep, caller: CallerDep) -> Decision:
    """The entry that an answer's `decision_id` names. The reading is audited."""
    with service.database.read() as session:
        found = session.execute(entries_where(DecisionRow.id == decision_id)).first()
    if found is None:
        raise not_found("decision", decision_id)
    _record_reading(service, caller, {"decision_id": decision_id})
    return Decision.of(*found)


def _record_reading(service: Service, caller: Caller, details: dict[str, str | int | None]) -> None:
    with service.database.write() as session:
        record(session, caller, "decisions.read", AUDIT_TARGET, **details)


def _read_page(service: Service, query: DecisionQuery) -> Page[Decision]:
    rows = newest_entries(service.database, query, before=query.cursor, limit=query.limit + 1)
    items = [Decision.of(*each) for each in rows[: query.limit]]
    return Page(items=items, next_cursor=items[-1].id if len(rows) > len(items) else None)
