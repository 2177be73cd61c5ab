"""Who is asking."""

from dataclasses import dataclass
from typing import Literal, get_args

Scope = Literal["recommend", "train", "admin"]
_RANK = {scope: rank for rank, scope in enumerate(get_args(Scope))}


@dataclass(frozen=True)
class Caller:
    id: str
    name: str
    scope: Scope

    def may(self, scope: Scope) -> bool:
        """Each scope includes those before it."""
        return _RANK[self.scope] >= _RANK[scope]


ADMIN = Caller("admin_key", "ELEARN_ADMIN_KEY", "admin")
LOCAL = Caller("local", "local caller without a key", "admin")
COMMAND_LINE = Caller("command_line", "elearn command", "admin")
