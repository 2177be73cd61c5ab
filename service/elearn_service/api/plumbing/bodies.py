"""Requests' bodies: how large they may be, and those too large to parse on the event loop."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from starlette import types
from starlette.datastructures import Headers

from elearn_service.api.plumbing.problems import NOT_JSON
from elearn_service.runtime.children.lanes import busy
from elearn_service.runtime.errors import ApiError, unprocessable
from elearn_service.runtime.settings import Settings

# Whatever it holds, such a body takes a few milliseconds, and need not wait for a child.
SMALL_BODY_BYTES = 32 * 1024
# Bodies wait for their turn in memory, but for uploads. This many of the largest may at once.
_MOST_BULK_BODIES = 3
_held_bytes = 0


@contextmanager
def limited_body(
    scope: types.Scope, receive: types.Receive, settings: Settings, setting: str
) -> Iterator[types.Receive]:
    """Starlette's own limit answers in plain text, and cannot name the setting."""
    global _held_bytes
    limit = getattr(settings, setting.removeprefix("ELEARN_").lower())
    received = held = 0

    def check(size: int) -> None:
        if size > limit:
            detail = f"The request is larger than {limit:,} bytes, the limit set by {setting}."
            raise ApiError(413, "too_large", detail)

    async def receive_within_limit() -> types.Message:
        global _held_bytes
        nonlocal received, held
        message = await receive()
        received += len(message.get("body", b""))
        check(received)
        if received > SMALL_BODY_BYTES and setting != "ELEARN_MAX_UPLOAD_BYTES":
            _held_bytes, held = _held_bytes + received - held, received
            if _held_bytes > _MOST_BULK_BODIES * max(limit, settings.max_bulk_bytes):
                raise busy("Too many large requests are waiting. Try again shortly.")
        return message

    check(int(Headers(scope=scope).get("content-length", 0)))
    try:
        yield receive_within_limit
    finally:
        _held_bytes -= held


def takes(schema: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that parses its `JsonBody` itself."""
    described = schema.model_json_schema(ref_template="#/components/schemas/{model}")
    content = {"schema": {"$ref": f"#/components/schemas/{schema.__name__}"}}
    return {
        "requestBody": {"required": True, "content": {"application/json": content}},
        "x-schemas": {**described.pop("$defs", {}), schema.__name__: described},
    }


async def _json_body(request: Request) -> bytes:
    if not re.match(
        r"application/([^;]+\+)?json\s*(;|$)", request.headers.get("content-type", ""), re.I
    ):
        raise unprocessable([NOT_JSON])
    chunks = [chunk async for chunk in request.stream()]
    if sum(map(len, chunks)) <= SMALL_BODY_BYTES:
        return b"".join(chunks)
    return await run_in_threadpool(b"".join, chunks)  # which lets the loop run while it copies


JsonBody = Annotated[bytes, Depends(_json_body)]
