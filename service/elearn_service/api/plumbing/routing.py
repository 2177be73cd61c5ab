"""Routes that check the caller before they read a byte of the body."""

from collections.abc import Callable, Coroutine
from functools import cached_property
from typing import Any, Literal

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette import types

from elearn_service.api.plumbing.bodies import SMALL_BODY_BYTES, limited_body
from elearn_service.api.plumbing.context import Service
from elearn_service.api.plumbing.gate import Gate
from elearn_service.api.plumbing.limits import check_address, check_datasets
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.record_gate import RecordGate
from elearn_service.runtime.errors import ApiError, require_valid
from elearn_service.store.callers import Scope

Handler = Callable[[Request], Coroutine[Any, Any, Response]]
SizeLimit = Literal[
    "ELEARN_MAX_JSON_BYTES",
    "ELEARN_MAX_RECORD_BYTES",
    "ELEARN_MAX_BULK_BYTES",
    "ELEARN_MAX_UPLOAD_BYTES",
]


def needs(scope: Scope, *, size_limit: SizeLimit | None = None) -> dict[str, Any]:
    """A route's `openapi_extra`. The rule that is documented is the one that is enforced."""
    extra: dict[str, Any] = {"security": [{"bearer": []}], "x-scope": scope}
    return extra | {"x-size-limit": size_limit} if size_limit else extra


class GuardedRoute(APIRoute):
    """FastAPI's dependencies run after the body is read, too late to refuse an upload."""

    @cached_property
    def _rules(self) -> dict[str, Any]:
        strictest = needs("admin", size_limit="ELEARN_MAX_JSON_BYTES")
        return strictest | (self.openapi_extra or {})

    def gate(self, service: Service) -> Gate | RecordGate:
        return service.gate

    async def admit(self, scope: types.Scope) -> None:
        service: Service = scope["state"]["service"]
        caller = await self.gate(service).admit(scope, self._rules["x-scope"])
        scope["state"]["caller"] = caller
        if "\0" in scope["path"]:  # PostgreSQL cannot even look such a name up
            raise ApiError(404, "not_found", "No name holds a NUL character.")
        if caller.is_limited:
            await check_address(scope, self._rules["x-scope"])

    async def handle(self, scope: types.Scope, receive: types.Receive, send: types.Send) -> None:
        await self.admit(scope)
        service: Service = scope["state"]["service"]
        if scope["method"] == "GET":
            await super().handle(scope, receive, send)
            return
        with limited_body(scope, receive, service.settings, self._rules["x-size-limit"]) as receive:
            await super().handle(scope, receive, send)

    def get_route_handler(self) -> Handler:
        handler = super().get_route_handler()

        schema = self.body_field and self.body_field.field_info.annotation

        async def with_strict_json(request: Request) -> Response:
            return await handler(_StrictJsonRequest(request, schema))

        return with_strict_json


class BareRoute(GuardedRoute):
    """For the hot path: the endpoint takes the request and gives the response, uninjected."""

    def get_route_handler(self) -> Handler:
        return self.endpoint


class _StrictJsonRequest(Request):
    """The standard parser lets NaN and lone surrogates in, and neither can be stored."""

    def __init__(self, request: Request, schema: object) -> None:
        super().__init__(request.scope, request.receive)
        self._schema = (
            schema if isinstance(schema, type) and issubclass(schema, BaseModel) else None
        )

    async def json(self) -> Any:
        body = await self.body()
        content = orjson.loads(body)
        if self._schema is not None and len(body) > SMALL_BODY_BYTES:
            # A valid body is quick to read again; one with a million errors would hold the loop.
            service: Service = self.state.service
            await service.lanes.submissions.run(require_valid, self._schema, body)
        if self.state.caller.is_limited and isinstance(content, dict):
            await check_datasets(self.scope, content.items(), in_body=True)
        return content


def json_response(content: object) -> Response:
    """For answers that are already in the shape of their schema, and too many to validate again."""
    body = orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, media_type="application/json")


def api_router(tag: str, *, route_class: type[GuardedRoute] = GuardedRoute) -> APIRouter:
    """A router for `/v1` routes. An endpoint's name is its operation id, so it is public."""
    return APIRouter(
        tags=[tag],
        route_class=route_class,
        responses=problems(401, 403, 413, 422, 429, 503, 507),
        generate_unique_id_function=lambda route: route.name,
    )
