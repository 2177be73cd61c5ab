from functools import partial

from fastapi import Response
from sqlalchemy import select

from elearn_service.api.bindings.answers import answer_hook, explain_hook
from elearn_service.api.bindings.serving import read_record, respond
from elearn_service.api.hooks.calling import FetchedDep, HookedDep
from elearn_service.api.plumbing.bodies import JsonBody, takes
from elearn_service.api.plumbing.context import CallerDep, Service, ServiceDep
from elearn_service.api.plumbing.problems import problems
from elearn_service.api.plumbing.record_gate import RecordGate
from elearn_service.api.plumbing.routing import GuardedRoute, api_router, needs
from elearn_service.records.binding import Binding
from elearn_service.records.hooks.calls import FeedbackBatch, HookCall
from elearn_service.records.hooks.discovery import services_of
from elearn_service.records.hooks.explanation import Explanation
from elearn_service.records.hooks.feedback import verdicts
from elearn_service.records.hooks.replies import Cards, Discovery
from elearn_service.store.feedback import add_verdicts
from elearn_service.store.reach import within_reach
from elearn_service.store.rows import BindingRow, ModelRow


class HookRoute(GuardedRoute):
    def gate(self, service: Service) -> RecordGate:
        return service.record_gate


router = api_router("health records", route_class=HookRoute)


@router.get("/cds-services", openapi_extra=needs("recommend"))
def discover_services(service: ServiceDep, caller: CallerDep) -> Discovery:
    """CDS Hooks discovery: each binding's hooks, and what to prefetch for them."""
    with service.database.read() as session:
        rows = session.scalars(within_reach(caller, BindingRow).order_by(BindingRow.id)).all()
    bindings = {row.id: Binding.model_validate(row.definition) for row in rows}
    return {"services": [each for pair in bindings.items() for each in services_of(*pair)]}


@router.post(
    "/cds-services/{id}",
    response_model=Cards,
    responses=problems(412),
    openapi_extra=needs("recommend", size_limit="ELEARN_MAX_RECORD_BYTES") | takes(HookCall),
)
async def call_service(
    body: JsonBody, bound: HookedDep, fetched: FetchedDep, service: ServiceDep
) -> Response:
    """Answer `patient-view`, `order-select` or `order-sign` with at most one card."""
    answer = partial(answer_hook, fetched=fetched)
    return await respond(service, bound, answer, body, fetched.n_bytes)


@router.post(
    "/cds-services/{id}/explanation",
    response_model=Explanation,
    openapi_extra=needs("recommend", size_limit="ELEARN_MAX_RECORD_BYTES") | takes(HookCall),
)
async def explain_call(
    body: JsonBody, bound: HookedDep, fetched: FetchedDep, service: ServiceDep
) -> Response:
    """What is read from a hook's call, and why it gets its card. It is not counted or logged."""
    explaining = partial(explain_hook, bound, body, fetched)
    content = await read_record(service, len(body) + fetched.n_bytes, explaining)
    return Response(content, media_type="application/json")


@router.post(
    "/cds-services/{id}/feedback", response_class=Response, openapi_extra=needs("recommend")
)
def give_feedback(batch: FeedbackBatch, bound: HookedDep, service: ServiceDep) -> None:
    """Count each card's latest outcome. Cards that this service did not give are ignored."""
    with service.database.write() as session:
        model_ids = session.scalars(select(ModelRow.id)).all()
        add_verdicts(session, verdicts(bound.id, batch.feedback, model_ids), binding_id=bound.id)
