"""What the routes of one process share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, ParamSpec, Protocol, TypeVar

from fastapi import Depends, Path, Request

from elearn_service.answering.answers import Answers
from elearn_service.api.plumbing.gate import Gate
from elearn_service.api.plumbing.record_gate import RecordGate
from elearn_service.api.plumbing.registry import Registry
from elearn_service.monitoring.monitor import Monitor
from elearn_service.runtime.children.lanes import Lanes
from elearn_service.runtime.settings import Settings
from elearn_service.store.callers import Caller
from elearn_service.store.database import Database
from elearn_service.work.served import ServedModel

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Dispatcher(Protocol):
    """Tells workers that a job waits. They would find it anyway; this only spares the delay."""

    def start(self) -> None: ...
    def announce(self) -> None: ...
    def stop(self) -> None: ...


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    gate: Gate
    record_gate: RecordGate
    models: Registry
    monitor: Monitor
    dispatcher: Dispatcher
    lanes: Lanes
    answers: Answers

    async def run_limited(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        """Run an analysis of a dataset in a child, under the limits of a job."""
        return await self.lanes.analyses.run(work, *args, **kwargs)


async def _service(request: Request) -> Service:
    service: Service = request.state.service
    return service


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


ServiceDep = Annotated[Service, Depends(_service)]
CallerDep = Annotated[Caller, Depends(_caller)]
ModelName = Annotated[str, Path(description="A model's id or an alias.", examples=["demo"])]


async def _model(model: ModelName, service: ServiceDep, caller: CallerDep) -> ServedModel:
    return await service.models.get(model, caller)


ModelDep = Annotated[ServedModel, Depends(_model)]
