from fastapi import Response
from sqlalchemy import select

from elearn_service.api.bindings.answers import answer_hook
from elearn_service.api.bindings.serving import BoundDep, respond
from elearn_service.api.plumbing.bodies import JsonBody, takes
from elearn_service.api.plumbing.context import Service, ServiceDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.record_gate import RecordGate
from elearn_service.api.plumbing.routing import GuardedRoute, api_router, needs
from elearn_service.records.binding import Binding
from elearn_service.records.hooks.calls import FeedbackBatch, HookCall
from elearn_service.records.hooks.discovery import services_of
from elearn_service.records.hooks.feedback import verdicts
from elearn_service.records.hooks.replies import Cards, Discovery
from elearn_service.store.feedback import add_verdicts
from elearn_service.store.rows import BindingRow, ModelRow


class HookRoute(GuardedRoute):
    def gate(self, service: Service) -> RecordGate:
        return service.record_gate


router = api_router("health records", route_class=HookRoute)


@router.get("/cds-services", openapi_extra=needs("recommend"))
def discover_services(service: ServiceDep) -> Discovery:
    """CDS Hooks discovery: each binding's hooks, and what to prefetch for them."""
    with service.database.read() as session:
        rows = session.scalars(select(BindingRow).order_by(BindingRow.id)).all()
    bindings = {row.id: Binding.model_validate(row.definition) for row in rows}
    return {"services": [each for pair in bindings.items() for each in services_of(*pair)]}


@router.post(
    "/cds-services/{id}",
    response_model=Cards,
    responses=problems(412),
    openapi_extra=needs("recommend", size_limit="ELEARN_MAX_RECORD_BYTES") | takes(HookCall),
)
async def call_service(body: JsonBody, bound: BoundDep, service: ServiceDep) -> Response:
    """Answer `patient-view` or `order-select` from the prefetched resources alone."""
    return await respond(service, bound, answer_hook, body)


@router.post(
    "/cds-services/{id}/feedback", response_class=Response, openapi_extra=needs("recommend")
)
def give_feedback(batch: FeedbackBatch, bound: BoundDep, service: ServiceDep) -> None:
    """Count each card's latest outcome. Cards that this service did not give are ignored."""
    with service.database.write() as session:
        model_ids = session.scalars(select(ModelRow.id)).all()
        add_verdicts(session, verdicts(bound.id, batch.feedback, model_ids))
