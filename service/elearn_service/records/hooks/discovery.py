"""A binding, as the services that a health record discovers."""

from typing import get_args

from elearn_service.records.binding import Binding
from elearn_service.records.hooks.calls import Hook
from elearn_service.records.hooks.replies import HookService
from elearn_service.records.prefetch import prefetch_queries

# No binding's id holds it, so `ward~order-sign` can only mean one hook of `ward`.
HOOK_MARK = "~"


def services_of(binding_id: str, binding: Binding) -> list[HookService]:
    """Some clients keep one service for each address, and so need an id for each hook."""
    hooks: tuple[Hook, ...] = get_args(Hook)
    shared = [(hook, binding_id) for hook in hooks]
    own = [(hook, f"{binding_id}{HOOK_MARK}{hook}") for hook in hooks]
    listed = {"both": shared + own, "one_id": shared, "id_for_each_hook": own}[binding.discovery]
    queries = prefetch_queries(binding)
    required = ", ".join(key for key, query in queries.items() if query.is_required)
    usage = f"Send FHIR R4, with at least these prefetch keys: {required}. Use one id for a hook."
    return [
        {
            "hook": hook,
            "id": service_id,
            "title": binding.title,
            "description": binding.description,
            "prefetch": {key: query.template for key, query in queries.items()},
            "usageRequirements": usage,
        }
        for hook, service_id in listed
    ]
