"""Routes for the platform that runs the service. They hold no patient data and need no key."""

from typing import Literal

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel
from sqlalchemy import select

from elearn_service.api.operations.gauges import QueueCollector
from elearn_service.api.plumbing.context import ServiceDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.runtime.metrics import render_metrics
from elearn_service.store.rows import JobRow

router = APIRouter(tags=["operations"], generate_unique_id_function=lambda route: route.name)


class Health(BaseModel):
    status: Literal["ok"]


@router.get("/health/live")
async def check_liveness() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get("/health/ready", responses=problems(503))
def check_readiness(service: ServiceDep) -> Health:
    """The database answers. The broker is left out, since jobs run without it."""
    with service.database.read() as session:
        session.execute(select(JobRow.id).limit(1))
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: ServiceDep) -> PlainTextResponse:
    """Metrics in Prometheus's text format."""
    return PlainTextResponse(
        render_metrics(QueueCollector(service.database)), media_type=CONTENT_TYPE_LATEST
    )
