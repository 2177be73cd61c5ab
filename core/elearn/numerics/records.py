"""The base of everything that is stored or reported."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Immutable, finite and closed to unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
