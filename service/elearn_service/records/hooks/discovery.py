"""A binding, as the services that a health record discovers."""

from typing import get_args

from elearn_service.records.binding import Binding
from elearn_service.records.chart import prefetch_queries
from elearn_service.records.hooks.calls import Hook
from elearn_service.records.hooks.replies import HookService


def services_of(binding_id: str, binding: Binding) -> list[HookService]:
    return [
        {
            "hook": hook,
            "id": binding_id,
            "title": binding.title,
            "description": binding.description,
            "prefetch": prefetch_queries(binding),
            "usageRequirements": "Send every prefetch key, in FHIR R4. No FHIR server is called.",
        }
        for hook in get_args(Hook)
    ]
