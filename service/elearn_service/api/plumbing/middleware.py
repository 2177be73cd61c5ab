"""What every request gets: an id, safe headers, a log line, a measurement, and never a bare 500."""

import asyncio
import random
import re
import time
from http import HTTPMethod

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from elearn_service.api.plumbing.handlers import response_for
from elearn_service.runtime.children.limits import Stopped
from elearn_service.runtime.logs import log_request, request_id, traceparent
from elearn_service.runtime.metrics import count_request

_USABLE_ID = re.compile(rb"[A-Za-z0-9._-]{8,64}")
# W3C Trace Context. A later version may add fields, which are not kept.
_TRACEPARENT = re.compile(
    rb"(?!ff|00.{53}.)([0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2})(-.*)?"
)
_METHODS = frozenset(method.value for method in HTTPMethod)
_new_id_bytes = random.Random().randbytes  # an id is no secret, and `os.urandom` is a system call
_NO_STORE = (b"cache-control", b"no-store")
_NO_SNIFFING = (b"x-content-type-options", b"nosniff")


class RequestMiddleware:
    def __init__(self, app: ASGIApp, *, access_log: bool) -> None:
        self._app = app
        self._access_log = access_log

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        identifier, trace = _identify(scope)
        request_id.set(identifier)
        traceparent.set(trace)
        status = 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own_id = (b"x-request-id", identifier.encode())
                message["headers"] = [*message.get("headers", ()), own_id, _NO_STORE, _NO_SNIFFING]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except (Exception, asyncio.CancelledError) as error:
            # Only a shutdown that has run out of patience cancels a request.
            failure = response_for(error if isinstance(error, Exception) else Stopped())
            if status:
                raise  # closes the connection, so that a cut-off body cannot pass for a whole one
            await failure(scope, receive, send_with_headers)
        finally:
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Only the template: a path can hold a patient's id, and a query string their values.
        route = getattr(scope.get("route"), "path", "unmatched")
        method = scope["method"] if scope["method"] in _METHODS else "OTHER"
        count_request(method, route, status, seconds)
        if self._access_log:
            caller = scope["state"].get("caller")
            log_request(method, route, status, seconds, caller.id if caller else None)


def _identify(scope: Scope) -> tuple[str, str | None]:
    """The request's id and its `traceparent`. Anything else in those headers stays out of logs."""
    identifier = trace = None
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _USABLE_ID.fullmatch(value):
            identifier = identifier or str(value, "ascii")
        elif name == b"traceparent" and (valid := _TRACEPARENT.fullmatch(value)):
            trace = str(valid[1], "ascii")
    return identifier or _new_id_bytes(12).hex(), trace
