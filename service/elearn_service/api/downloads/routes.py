from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated, Any

import polars as pl
from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from elearn_service.api.cohorts.export import CsvPart
from elearn_service.api.cohorts.spreadsheet import as_csv
from elearn_service.api.downloads.predictions import not_kept, predictions_part
from elearn_service.api.downloads.tables import baseline_table, flow_table
from elearn_service.api.plumbing.context import CallerDep, ModelDep, Service, ServiceDep
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.runtime.errors import ApiError
from elearn_service.store.audit import record
from elearn_service.store.callers import Caller
from elearn_service.store.datasets import reaches_dataset
from elearn_service.store.used_rows import dataset_of_used_rows
from elearn_service.work.served import ServedModel
from elearn_service.work.training.provenance import Lineage, Provenance

router = api_router("models")

_CSV: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
}


@router.get("/v1/models/{model}/patient-flow", openapi_extra=needs("recommend"), **_CSV)
def get_patient_flow(served: ModelDep) -> Response:
    """How many rows were selected, left out and analysed, by arm."""
    if (provenance := Provenance.of(served.fitted)) is None:
        detail = "The model was fitted with the library, so its flow of patients is not known."
        raise ApiError(404, "flow_not_known", detail)
    return _file(flow_table(provenance), "patient-flow")


@router.get("/v1/models/{model}/baseline-table", openapi_extra=needs("recommend"), **_CSV)
def get_baseline_table(served: ModelDep) -> Response:
    """The covariates by arm. Cells of under five patients are empty."""
    if (rows := served.fitted.document.findings.baseline_table) is None:
        detail = "The model was stored before baseline tables were. Train it again for one."
        raise ApiError(404, "baseline_table_not_kept", detail)
    return _file(baseline_table(rows), "baseline-table")


@router.get("/v1/models/{model}/held-out-predictions", openapi_extra=needs("train"), **_CSV)
async def get_held_out_predictions(
    served: ModelDep,
    service: ServiceDep,
    caller: CallerDep,
    id_column: Annotated[str | None, Query(description="A column to add as `id`.")] = None,
) -> Response:
    """Each training row's fold, treatment, held-out advice and expected outcomes, and outcome.

    They are kept for as long as the dataset is, and reading them is audited.
    """
    dataset_id = await run_in_threadpool(_dataset_behind, service, caller, served)
    lane = service.lanes.batches
    read_part = partial(predictions_part, service.database, served.id, dataset_id, id_column)
    first = await lane.run(read_part, 0)

    def record_reading() -> None:
        with service.database.write() as session:
            record(session, caller, "model.predictions_read", served.id, dataset_id=dataset_id)

    async def parts(part: CsvPart) -> AsyncIterator[bytes]:
        yield part.content
        while part.next_start is not None:
            part = await lane.resume(partial(read_part, part.next_start))
            yield part.content

    await run_in_threadpool(record_reading)
    headers = _attachment("held-out-predictions")
    return StreamingResponse(parts(first), media_type="text/csv", headers=headers)


def _dataset_behind(service: Service, caller: Caller, served: ServedModel) -> str:
    """The rows are the dataset's, so to a key that does not reach it they do not exist."""
    with service.database.read() as session:
        dataset_id = None if Lineage.of(served.fitted) else dataset_of_used_rows(session, served.id)
        if dataset_id is None or not reaches_dataset(session, caller, dataset_id):
            raise not_kept()
    return dataset_id


def _file(table: pl.DataFrame, name: str) -> Response:
    return Response(as_csv(table), media_type="text/csv", headers=_attachment(name))


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}.csv"'}
