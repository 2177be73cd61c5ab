from contextlib import suppress

from elearn_service.api.plumbing.context import ModelDep, ServiceDep
from elearn_service.api.plumbing.routing import api_router, needs
from elearn_service.monitoring.summary import Monitoring, summarize_use
from elearn_service.runtime.failures import Unavailable

router = api_router("models")


@router.get("/v1/models/{model}/monitoring", openapi_extra=needs("recommend"))
def get_monitoring(served: ModelDep, service: ServiceDep) -> Monitoring:
    """Answers by arm and confidence, each covariate's drift from training, and feedback."""
    with suppress(Unavailable):  # a database that cannot be written may still be read
        service.monitor.flush()
    with service.database.read() as session:
        return summarize_use(session, served.id, served.fitted.document)
