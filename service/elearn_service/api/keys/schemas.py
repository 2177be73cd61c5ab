from datetime import UTC, datetime

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from elearn_service.runtime.identifiers import DisplayName, Identifier
from elearn_service.store.callers import Scope


class KeyCreate(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"name": "ward dashboard", "scope": "recommend"}]},
    )

    name: DisplayName = Field(description="Who or what holds the key, as the audit log will say.")
    scope: Scope = Field(description="Each scope includes those before it.")
    models: list[Identifier] | None = Field(
        default=None,
        max_length=1000,
        description="Ids or aliases. The key reaches these, and what it makes. Default: all.",
    )
    datasets: list[Identifier] | None = Field(
        default=None,
        max_length=1000,
        description="The same for datasets. Default: all, or none if `models` is given.",
    )
    expires_at: AwareDatetime | None = Field(default=None, description="Default: never.")

    @field_validator("expires_at")
    @classmethod
    def _is_to_come(cls, moment: datetime | None) -> datetime | None:
        if moment and not datetime.now(UTC) < moment < datetime.max.replace(tzinfo=UTC):
            raise ValueError("must be in the future")
        return moment and moment.astimezone(UTC)


class Key(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str
    scope: Scope
    created_at: datetime
    revoked_at: datetime | None
    models: list[str] | None = Field(description="Null for all.")
    datasets: list[str] | None = Field(description="Null for all.")
    expires_at: datetime | None


class NewKey(Key):
    key: str = Field(description="The bearer token. It is shown this once; only a hash is stored.")


class CallerInfo(BaseModel):
    """Who is asking, and the rules under which the service answers."""

    id: str
    name: str
    scope: Scope
    has_key: bool = Field(description="False on a service without keys.")
    models: list[str] | None = Field(description="Null for all.")
    datasets: list[str] | None = Field(description="Null for all.")
    expires_at: datetime | None
    decision_log: bool = Field(description="Whether answers are logged.")
    require_approval: bool = Field(description="Whether an alias needs an approved model.")
