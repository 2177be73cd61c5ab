"""The binding that a request names, and where its record is read."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Annotated, TypeVar

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from elearn_service.answering.event import Occasion, naming
from elearn_service.api.bindings.answers import Bound, Reply
from elearn_service.api.bindings.schemas import BindingId
from elearn_service.api.plumbing.context import CallerDep, Service, ServiceDep
from elearn_service.api.plumbing.routing import json_response
from elearn_service.decisions.schemas import Channel
from elearn_service.runtime.errors import ApiError

Result = TypeVar("Result")

# A usual record is read in milliseconds, and a clinician should not wait for a child to start.
_SMALL_RECORD_BYTES = 1024**2


async def find_bound(
    binding_id: BindingId, request: Request, service: ServiceDep, caller: CallerDep
) -> Bound:
    pair, served = await service.models.pair(binding_id, caller)
    base = service.settings.public_url or str(request.base_url)
    model_card = base.removesuffix("/") + pair.card_path
    return Bound(pair.id, pair.version, pair.binding, served, model_card, caller)


BoundDep = Annotated[Bound, Depends(find_bound)]


def read_record(service: Service, n_bytes: int, work: Callable[[], Result]) -> Awaitable[Result]:
    is_small = n_bytes <= _SMALL_RECORD_BYTES
    return run_in_threadpool(work) if is_small else service.lanes.lookups.run(work)


async def respond(
    service: Service,
    bound: Bound,
    answer: Callable[[Bound, bytes], Reply],
    body: bytes,
    n_fetched_bytes: int = 0,
) -> Response:
    work = partial(answer, bound, body)
    content, given, is_practice = await read_record(service, len(body) + n_fetched_bytes, work)
    decision_id = None
    if given is not None:
        channel: Channel = "card" if given.card else "bundle"
        occasion = Occasion(
            bound.served, bound.caller, channel, is_practice, bound.id, bound.version
        )
        decision_id = await service.answers.give(occasion, given)
    if isinstance(content, ApiError):
        raise content
    if "cards" not in content:
        return json_response(content | naming(decision_id))
    if decision_id:
        content["cards"][0]["extension"]["elearn-decision"] = decision_id
    return json_response(content)
