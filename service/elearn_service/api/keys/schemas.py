from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field

from elearn_service.runtime.identifiers import DisplayName
from elearn_service.store.callers import Scope


class KeyCreate(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"name": "ward dashboard", "scope": "recommend"}]},
    )

    name: DisplayName = Field(description="Who or what holds the key, as the audit log will say.")
    scope: Scope = Field(description="Each scope includes those before it.")


class Key(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    name: str
    scope: Scope
    created_at: datetime
    revoked_at: datetime | None


class NewKey(Key):
    key: str = Field(description="The bearer token. It is shown this once; only a hash is stored.")
