from sqlalchemy import select

from elearn_service.api.keys.schemas import CallerInfo, Key, KeyCreate, NewKey
from elearn_service.api.plumbing.context import CallerDep, ServiceDep
from elearn_service.api.plumbing.paging import Page, PageDep, read_page
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.store import keys as store
from elearn_service.store.callers import LOCAL
from elearn_service.store.rows import KeyRow

router = api_router("keys")


@router.get("/v1/caller", openapi_extra=needs("recommend"))
def get_caller(service: ServiceDep, caller: CallerDep) -> CallerInfo:
    """The key that was sent: its name, scope and limits."""
    return CallerInfo(
        id=caller.id,
        name=caller.name,
        scope=caller.scope,
        has_key=caller is not LOCAL,
        models=None if caller.models is None else sorted(caller.models),
        datasets=None if caller.datasets is None else sorted(caller.datasets),
        expires_at=caller.expires_at,
        decision_log=service.settings.decision_log,
        require_approval=service.settings.require_approval,
    )


@router.post("/v1/keys", status_code=201, openapi_extra=needs("admin"))
def create_key(request: KeyCreate, service: ServiceDep, caller: CallerDep) -> NewKey:
    """Make an API key. From the first key on, every `/v1` route needs one."""
    with service.database.write() as session:
        row, token = store.add_key(session, caller, **dict(request))
    service.gate.keys_changed()
    return NewKey(key=token, **dict(Key.model_validate(row)))


@router.get("/v1/keys", openapi_extra=needs("admin"))
def list_keys(page: PageDep, service: ServiceDep) -> Page[Key]:
    """Keys, newest first, revoked ones included."""
    with service.database.read() as session:
        return read_page(session, select(KeyRow), KeyRow.id, page, Key.model_validate)


@router.delete("/v1/keys/{key_id}", status_code=204, openapi_extra=needs("admin"))
def revoke_key(key_id: str, service: ServiceDep, caller: CallerDep) -> None:
    """Revoke a key for good."""
    service.database.erase(lambda session: store.revoke(session, caller, key_id))
    service.gate.keys_changed()
