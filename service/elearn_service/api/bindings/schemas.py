from datetime import date, datetime
from typing import Annotated, Literal, Self

from fastapi import Path
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, StrictInt

from elearn_service.api.plumbing.versions import REASON, Reason, State
from elearn_service.records.binding import Binding
from elearn_service.runtime.identifiers import PatientId
from elearn_service.store.rows import BindingRow

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
BindingId = Annotated[str, Path(alias="id", pattern=NAME_PATTERN, examples=["demo"])]


class StoredBinding(Binding):
    id: str
    updated_at: datetime
    version: int = Field(description="Of the binding with its model. In quotes, its `ETag`.")

    @classmethod
    def of(cls, row: BindingRow) -> Self:
        return cls(id=row.id, updated_at=row.updated_at, version=row.version, **row.definition)


class ReturnedBinding(Binding):
    """A binding. What a GET returned may be sent back."""

    id: str | None = Field(default=None, exclude=True, description="Ignored.")
    updated_at: str | None = Field(default=None, exclude=True, description="Ignored.")
    version: StrictInt | None = Field(
        default=None, exclude=True, description="Ignored: use `If-Match`."
    )


class BindingUpdate(ReturnedBinding):
    """A binding, and why it changes. What a GET returned may be sent back."""

    reason: Reason | None = Field(default=None, exclude=True, description=REASON)


class BindingState(State):
    """One state of a binding, and who brought it about."""

    binding: Binding | None = Field(
        validation_alias=AliasChoices("binding", "definition"),
        description="Null once deleted, and for states that ended before histories were kept.",
    )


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
    patient: PatientId | None = Field(
        default=None,
        alias="_patient",
        description="For the decision log. Default: the Patient's id.",
    )
    practice: bool = Field(
        default=False, alias="_practice", description="Neither counted nor logged."
    )
