"""What the service answers. An optional field is left out, never null or empty."""

from typing import Any, Literal, NotRequired

# pydantic needs this TypedDict, not the standard one, before Python 3.12.
from typing_extensions import TypedDict

from elearn_service.records.hooks.calls import Hook

Indicator = Literal["info", "warning", "critical"]


class HookService(TypedDict):
    hook: Hook
    id: str
    title: str
    description: str
    prefetch: dict[str, str]
    usageRequirements: str


class Discovery(TypedDict):
    services: list[HookService]


class CardCoding(TypedDict):
    system: str
    code: str
    display: str


class CardSource(TypedDict):
    label: str
    url: NotRequired[str]
    topic: NotRequired[CardCoding]


class CardAction(TypedDict):
    type: Literal["create", "delete"]
    description: str
    resource: NotRequired[dict[str, Any]]
    resourceId: NotRequired[str]


class Suggestion(TypedDict):
    label: str
    uuid: str
    actions: NotRequired[list[CardAction]]


class Card(TypedDict):
    uuid: str
    summary: str
    indicator: Indicator
    source: CardSource
    detail: str
    suggestions: NotRequired[list[Suggestion]]
    selectionBehavior: NotRequired[Literal["at-most-one", "any"]]
    overrideReasons: NotRequired[list[CardCoding]]
    extension: dict[str, str]


class Cards(TypedDict):
    cards: list[Card]
