"""Routes for the platform that runs the service. They hold no patient data and need no key."""

from typing import Literal

from anyio import CapacityLimiter, move_on_after, to_thread
from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from elearn_service.api.operations.gauges import stored_metrics
from elearn_service.api.plumbing.context import ServiceDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.runtime.failures import Outage
from elearn_service.runtime.metrics import process_metrics
from elearn_service.store.revision import require_own_schema

router = APIRouter(tags=["operations"], generate_unique_id_function=lambda route: route.name)


_READY_SECONDS = 3


class Health(BaseModel):
    status: Literal["ok"]


class Readiness(BaseModel):
    status: Literal["ok", "database_full"] = Field(
        description="On a full disk the service stays ready: it can still answer, and delete."
    )


@router.get("/health/live")
async def check_liveness() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get("/health/ready", responses=problems(503))
async def check_readiness(service: ServiceDep) -> Readiness:
    """The database answers within 3 s, and has this release's tables. Jobs need no broker."""

    def ask() -> Readiness:
        with service.database.read() as session:
            require_own_schema(session)
        return Readiness(status="database_full" if service.database.is_full else "ok")

    # A limiter of its own, so that requests which hold every shared thread do not delay it.
    with move_on_after(_READY_SECONDS):
        return await to_thread.run_sync(ask, abandon_on_cancel=True, limiter=CapacityLimiter(1))
    raise Outage(f"no answer in {_READY_SECONDS} s")


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: ServiceDep) -> PlainTextResponse:
    """Metrics in Prometheus's text format."""
    stored = stored_metrics(service.database, service.monitor.gauges)
    return PlainTextResponse(process_metrics() + stored, media_type=CONTENT_TYPE_LATEST)
