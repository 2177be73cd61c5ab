"""Whoever has the address may read this page, so it names no dataset and quotes no value."""

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from elearn_service.api.cards.descriptions import describe_card
from elearn_service.api.models.descriptions import describe_model
from elearn_service.api.plumbing.context import Service, ServiceDep
from elearn_service.pages.card.page import render_card
from elearn_service.runtime.identifiers import Identifier
from elearn_service.store.callers import ADMIN
from elearn_service.store.cards import find_by_token
from elearn_service.store.rows import ModelRow
from elearn_service.work.served import ServedModel

router = APIRouter(include_in_schema=False)

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src data:",
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex",
    "Cache-Control": "no-cache",
}


@router.get("/model-cards/{model_id}/{token}")
async def get_card_page(model_id: Identifier, token: str, service: ServiceDep) -> HTMLResponse:
    row = await run_in_threadpool(_find, service, model_id, token)
    served = await service.models.get(row.id, ADMIN)
    return HTMLResponse(await run_in_threadpool(_render, service, row, served), headers=_HEADERS)


def _find(service: Service, model_id: str, token: str) -> ModelRow:
    with service.database.read() as session:
        return find_by_token(session, model_id, token)


def _render(service: Service, row: ModelRow, served: ServedModel) -> str:
    with service.database.read() as session:
        card = describe_card(session, ADMIN, row, served)
    return render_card(describe_model(service.database, served), card)
