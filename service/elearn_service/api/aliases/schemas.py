from datetime import datetime
from typing import Annotated

from fastapi import Path
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StringConstraints

from elearn_service.api.bindings.schemas import NAME_PATTERN, ReturnedBinding
from elearn_service.api.plumbing.versions import REASON, Reason, State
from elearn_service.records.binding import Binding
from elearn_service.records.promotion import BindingNotice
from elearn_service.runtime.errors import invalid_field
from elearn_service.runtime.identifiers import Identifier

AliasName = Annotated[str, Path(pattern=NAME_PATTERN, examples=["hiv"])]
_Name = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]


class AliasBinding(ReturnedBinding):
    """A binding that changes with an alias."""

    model: Identifier | None = Field(default=None, description="Default: the alias.")  # type: ignore[assignment]
    id: _Name | None = Field(default=None, exclude=True, description="Needed in a list.")


class AliasTarget(BaseModel):
    model_config = ConfigDict(extra="forbid")

    model_id: Identifier = Field(examples=["model_0663f1c2a4b7d0e5f6a7b8c9"])
    reason: Reason | None = Field(default=None, description=REASON)
    bindings: dict[_Name, AliasBinding | None] | list[AliasBinding] = Field(
        default={},
        description="Bindings to save in the same transaction: by id, where null deletes one, or "
        "as a list.",
    )
    restore_bindings: StrictBool = Field(
        default=False,
        description="For a rollback: a binding that does not fit goes back to the last state "
        "that it had with this model.",
    )

    def bindings_by_id(self, alias: str) -> dict[str, Binding | None]:
        given = self.bindings
        if isinstance(given, list):
            by_id: dict[str, AliasBinding | None] = {each.id: each for each in given if each.id}
            if len(by_id) < len(given):
                message = "Each binding in a list needs an `id` of its own."
                raise invalid_field("bindings", "missing_id", message)
            given = by_id
        return {
            name: each and each.model_copy(update={"model": each.model or alias})
            for name, each in given.items()
        }


class Alias(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str
    model_id: str
    updated_at: datetime
    version: int = Field(description="In quotes, its `ETag`.")
    warnings: list[BindingNotice] = Field(default=[], description="From the request that moved it.")


class AliasState(State):
    """One state of an alias, and who brought it about."""
