"""Every router of the service. Routes are tried in order, so the busiest comes first."""

from elearn_service.api.aliases import routes as aliases
from elearn_service.api.allocations import routes as allocations
from elearn_service.api.audit import routes as audit
from elearn_service.api.bindings import routes as bindings
from elearn_service.api.cards import routes as cards
from elearn_service.api.cohorts import routes as cohorts
from elearn_service.api.datasets import routes as datasets
from elearn_service.api.decisions import routes as decisions
from elearn_service.api.downloads import routes as downloads
from elearn_service.api.evaluations import routes as evaluations
from elearn_service.api.hooks import routes as hooks
from elearn_service.api.jobs import routes as jobs
from elearn_service.api.keys import routes as access
from elearn_service.api.models import routes as models
from elearn_service.api.monitoring import routes as monitoring
from elearn_service.api.operations import routes as operations
from elearn_service.api.recommendations import routes as recommendations
from elearn_service.pages.card import routes as card_page
from elearn_service.pages.console import routes as console
from elearn_service.pages.report import routes as report

ROUTERS = [
    recommendations.single_router,
    recommendations.batch_router,
    cohorts.router,
    hooks.router,
    bindings.router,
    datasets.router,
    jobs.training_router,
    jobs.comparison_router,
    models.router,
    monitoring.router,
    report.router,
    cards.router,
    evaluations.router,
    downloads.router,
    allocations.router,
    aliases.router,
    access.router,
    decisions.router,
    audit.router,
    operations.router,
    card_page.router,
    console.router,
]
