"""Who is asking."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, get_args

Scope = Literal["recommend", "train", "admin"]
_RANK = {scope: rank for rank, scope in enumerate(get_args(Scope))}


@dataclass(frozen=True)
class Caller:
    """`models` and `datasets` are those that its key names, or None for all."""

    id: str
    name: str
    scope: Scope
    models: frozenset[str] | None = None
    datasets: frozenset[str] | None = None
    expires_at: datetime | None = None

    @property
    def is_limited(self) -> bool:
        return self.models is not None or self.datasets is not None

    def may(self, scope: Scope) -> bool:
        """Each scope includes those before it."""
        return _RANK[self.scope] >= _RANK[scope]


ADMIN = Caller("admin_key", "ELEARN_ADMIN_KEY", "admin")
LOCAL = Caller("local", "local caller without a key", "admin")
COMMAND_LINE = Caller("command_line", "elearn command", "admin")
