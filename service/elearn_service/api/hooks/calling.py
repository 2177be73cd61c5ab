"""The service that a hook's address names, and what is fetched before it answers."""

from functools import partial
from typing import Annotated, get_args

from fastapi import Depends, Path, Request

from elearn_service.api.bindings.answers import Bound, plan_hook
from elearn_service.api.bindings.schemas import NAME_PATTERN
from elearn_service.api.bindings.serving import find_bound, read_record
from elearn_service.api.plumbing.bodies import JsonBody
from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.record_gate import issuer_of
from elearn_service.records.chart import Fetched
from elearn_service.records.fetching.gathering import gather
from elearn_service.records.hooks.calls import Hook
from elearn_service.records.hooks.discovery import HOOK_MARK

ServiceId = Annotated[
    str,
    Path(
        alias="id",
        pattern=f"{NAME_PATTERN.removesuffix('$')}({HOOK_MARK}({'|'.join(get_args(Hook))}))?$",
        description="A binding's id, or that of one of its hooks.",
        examples=["demo"],
    ),
]


async def _hooked(
    service_id: ServiceId, request: Request, service: ServiceDep, caller: CallerDep
) -> Bound:
    binding_id, _, hook = service_id.partition(HOOK_MARK)
    return (await find_bound(binding_id, request, service, caller))._replace(hook=hook or None)


HookedDep = Annotated[Bound, Depends(_hooked)]


async def _fetched(
    body: JsonBody, bound: HookedDep, request: Request, service: ServiceDep
) -> Fetched:
    """It waits for the FHIR server on the event loop, so that a slow one holds no thread."""
    issuer = issuer_of(request.scope)
    if issuer is None or not issuer.fhir_servers:
        return Fetched()
    planning = partial(plan_hook, bound, body, issuer.fhir_servers)
    plan = await read_record(service, len(body), planning)
    return await gather(plan, service.settings) if plan else Fetched()


FetchedDep = Annotated[Fetched, Depends(_fetched)]
