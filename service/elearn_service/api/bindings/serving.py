"""The binding that a request names, and where its record is read."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, Response
from fastapi.concurrency import run_in_threadpool

from elearn_service.api.bindings.answers import Bound, Reply
from elearn_service.api.bindings.schemas import BindingId
from elearn_service.api.plumbing.context import Service, ServiceDep
from elearn_service.runtime.errors import ApiError

# A usual record is read in milliseconds, and a clinician should not wait for a child to start.
_SMALL_RECORD_BYTES = 1024**2


async def _bound(binding_id: BindingId, service: ServiceDep) -> Bound:
    binding = await service.bindings.get(binding_id)
    return Bound(binding_id, binding, await service.models.get(binding.model))


BoundDep = Annotated[Bound, Depends(_bound)]


async def respond(
    service: Service, bound: Bound, answer: Callable[[Bound, bytes], Reply], body: bytes
) -> Response:
    run = run_in_threadpool if len(body) <= _SMALL_RECORD_BYTES else service.lanes.lookups.run
    content, tally = await run(answer, bound, body)
    service.monitor.add(bound.served, tally)
    if isinstance(content, ApiError):
        raise content
    return Response(content, media_type="application/json")
