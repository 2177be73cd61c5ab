from datetime import date, datetime
from typing import Annotated, Literal, Self

from fastapi import Path
from pydantic import BaseModel, ConfigDict, Field

from elearn_service.records.binding import Binding
from elearn_service.store.rows import BindingRow

BindingId = Annotated[
    str, Path(alias="id", pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$", examples=["demo"])
]


class StoredBinding(Binding):
    id: str
    updated_at: datetime

    @classmethod
    def of(cls, row: BindingRow) -> Self:
        return cls(id=row.id, updated_at=row.updated_at, **row.definition)


class BindingUpdate(Binding):
    """A binding. What a GET returned may be sent back."""

    id: str | None = Field(default=None, exclude=True, description="Ignored.")
    updated_at: str | None = Field(default=None, exclude=True, description="Ignored.")


class FhirBundle(BaseModel):
    """A FHIR R4 Bundle with one patient's whole record: what it lacks is taken not to exist."""

    model_config = ConfigDict(extra="allow")

    resource_type: Literal["Bundle"] = Field(alias="resourceType")


class BundleQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    exclude: list[str] = Field(
        default=[], alias="_exclude", description="An arm to rule out, beside the binding's."
    )
    level: float = Field(default=0.95, alias="_level", gt=0, lt=1)
    reference: str | None = Field(
        default=None, alias="_reference", description="An arm to contrast the others with."
    )
    as_of: date | None = Field(
        default=None, alias="_as_of", description="Today's date, for old or test records."
    )
