from functools import partial
from typing import Annotated

from fastapi import Form, Query, Response
from fastapi.concurrency import run_in_threadpool

from elearn_service.api.datasets.intake import read_again, take_in
from elearn_service.api.datasets.schemas import (
    Dataset,
    DatasetChange,
    DatasetRereading,
    DatasetUpload,
    RowPage,
    describe_dataset,
)
from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep, read_page
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.store import datasets as store
from elearn_service.store.audit import record
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import DatasetRow
from elearn_service.work.datasets import DatasetSummary, read_rows

# Several overrides for each column of the widest table.
MAX_FORM_FIELDS = 50_000

router = api_router("datasets")


@router.post(
    "/v1/datasets",
    status_code=201,
    responses=problems(415),
    form_limits={"max_fields": MAX_FORM_FIELDS},
    openapi_extra=needs("train", size_limit="ELEARN_MAX_UPLOAD_BYTES"),
)
async def upload_dataset(
    upload: Annotated[DatasetUpload, Form(media_type="multipart/form-data")],
    response: Response,
    service: ServiceDep,
    caller: CallerDep,
) -> Dataset:
    """Store a table: delimited text, Excel, Parquet, Arrow, JSON, R, SAS, SPSS or Stata."""
    dataset = await service.lanes.uploads.take_turn(partial(take_in, service, caller, upload))
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


@router.get("/v1/datasets", openapi_extra=needs("train"))
def list_datasets(page: PageDep, service: ServiceDep, caller: CallerDep) -> Page[DatasetSummary]:
    """Datasets, newest first."""
    describe = DatasetSummary.model_validate
    with service.database.read() as session:
        return read_page(session, within_reach(caller, DatasetRow), DatasetRow.id, page, describe)


@router.get("/v1/datasets/{dataset_id}", openapi_extra=needs("train"))
def get_dataset(dataset_id: str, service: ServiceDep) -> Dataset:
    """A dataset's columns, and how its file was read."""
    with service.database.read() as session:
        return describe_dataset(store.find_dataset(session, dataset_id))


@router.put(
    "/v1/datasets/{dataset_id}",
    responses=problems(409, 415),
    form_limits={"max_fields": MAX_FORM_FIELDS},
    openapi_extra=needs("train", size_limit="ELEARN_MAX_UPLOAD_BYTES"),
)
async def reread_dataset(
    dataset_id: str,
    asked: Annotated[DatasetRereading, Form(media_type="multipart/form-data")],
    service: ServiceDep,
    caller: CallerDep,
) -> Dataset:
    """Read the file again with other options, or a corrected file in its place. Models stay."""
    reading = partial(read_again, service, caller, dataset_id, asked)
    return await service.lanes.uploads.take_turn(reading)


@router.patch("/v1/datasets/{dataset_id}", openapi_extra=needs("train"))
def rename_dataset(
    dataset_id: str, change: DatasetChange, service: ServiceDep, caller: CallerDep
) -> Dataset:
    """Models and evaluations keep the name that it had when they were made."""
    with service.database.write() as session:
        row = store.find_dataset(session, dataset_id)
        record(session, caller, "dataset.renamed", row.id, name=change.name, was=row.name)
        row.name = change.name
    return describe_dataset(row)


@router.get("/v1/datasets/{dataset_id}/rows", openapi_extra=needs("train"))
async def list_dataset_rows(
    dataset_id: str,
    service: ServiceDep,
    caller: CallerDep,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,9}$")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> RowPage:
    """Rows as they were read, in the file's order. Reading them is audited."""
    start = int(cursor or 0)
    n_rows, rows = await service.lanes.lookups.run(
        read_rows, service.database, dataset_id, start, limit
    )

    def record_reading() -> None:
        with service.database.write() as session:
            record(session, caller, "dataset.read", dataset_id, start=start, n_rows=len(rows))

    await run_in_threadpool(record_reading)
    return RowPage(items=rows, next_cursor=str(start + limit) if start + limit < n_rows else None)


@router.delete(
    "/v1/datasets/{dataset_id}",
    status_code=204,
    responses=problems(409),
    openapi_extra=needs("train"),
)
def delete_dataset(dataset_id: str, service: ServiceDep, caller: CallerDep) -> None:
    """Delete a dataset that no job needs. Models trained on it stay."""
    service.database.erase(lambda session: store.remove_dataset(session, caller, dataset_id))
