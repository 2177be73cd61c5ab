"""A limited key's reach, checked around every route so that none has to know of it."""

from collections.abc import Iterable

from fastapi.concurrency import run_in_threadpool
from starlette import types
from starlette.datastructures import QueryParams

from elearn_service.api.plumbing.context import Service
from elearn_service.runtime.errors import ApiError
from elearn_service.store.callers import Caller, Scope
from elearn_service.store.datasets import require_reach


async def check_address(request: types.Scope, needed: Scope) -> None:
    """Keys, the audit trail and the like span every model, and a new key could have no limits."""
    if needed == "admin" and "model" not in request["path_params"]:
        detail = "This needs a key that is not limited to named models or datasets."
        raise ApiError(403, "out_of_reach", detail)
    query = QueryParams(request["query_string"]).multi_items()
    await check_datasets(request, [*request["path_params"].items(), *query])


async def check_datasets(
    request: types.Scope, fields: Iterable[tuple[str, object]], *, in_body: bool = False
) -> None:
    """A request names a dataset only in a field whose name ends in `dataset_id`."""
    service: Service = request["state"]["service"]
    caller: Caller = request["state"]["caller"]
    named = [each for name, each in fields if name.endswith("dataset_id") and isinstance(each, str)]

    def look_up() -> None:
        with service.database.read() as session:
            for dataset_id in named:
                require_reach(session, caller, dataset_id, in_body=in_body)

    if named:
        await run_in_threadpool(look_up)
