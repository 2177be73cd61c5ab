"""Takes the busiest route past the framework's own layers, which would cost a third of its time."""

from collections.abc import Sequence

from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from elearn_service.api.plumbing.handlers import REFUSALS, response_for
from elearn_service.api.plumbing.routing import BareRoute


class Shortcut:
    """A GET of the route still passes the service's `middleware`, and the route's own guard."""

    def __init__(self, app: ASGIApp, route: BareRoute, middleware: Sequence[Middleware]) -> None:
        self._app, self._route, self._match = app, route, route.path_regex.match
        self._direct: ASGIApp = self._answer
        for kind, arguments, options in reversed(middleware):
            self._direct = kind(self._direct, *arguments, **options)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "GET" and (found := self._match(scope["path"])):
            scope["route"], scope["path_params"] = self._route, found.groupdict()
            await self._direct(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._route.admit(scope)
            response = await self._route.endpoint(Request(scope))
        except REFUSALS as error:
            response = response_for(error)
        await response(scope, receive, send)
