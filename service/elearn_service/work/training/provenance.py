"""What the service adds to a model's document, so that it travels with an export."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, Field

from elearn.features.schema import ColumnReading
from elearn.results import Notice
from elearn_service.runtime.identifiers import DisplayName
from elearn_service.studies import DroppedRows
from elearn_service.studies.conditions import Where
from elearn_service.tables import ReadOptions
from elearn_service.work.training.schemas import TrainingJobCreate

if TYPE_CHECKING:
    from elearn import FittedModel

_KEY = "service"
_LINEAGE_KEY = "service_recalibration"


class Provenance(BaseModel):
    """The data and the request that made a model."""

    model_config = ConfigDict(extra="forbid")

    dataset_name: str
    data_sha256: str = Field(description="Of the file as it was uploaded.")
    dataset_revision: int = Field(default=1, description="It may since have been read again.")
    read_options: ReadOptions | None = Field(default=None, description="Those of that revision.")
    sheet: str | None = Field(default=None, description="Of a file with several tables.")
    n_dataset_rows: int | None = Field(default=None, description="Null for an older model.")
    request: TrainingJobCreate
    dropped_rows: DroppedRows
    readings: dict[str, ColumnReading] = Field(
        default={}, description="Of the treatment, outcome and baseline, for evaluations."
    )

    @classmethod
    def of(cls, model: "FittedModel") -> Self | None:
        """None for a model that was fitted with the library."""
        stored = model.document.provenance.get(_KEY)
        return None if stored is None else cls.model_validate(stored)

    def stored(self) -> dict[str, Any]:
        return {_KEY: self.model_dump(mode="json")}


class Lineage(BaseModel):
    """The model that a recalibration started from, and the data that it was updated to."""

    model_config = ConfigDict(extra="forbid")

    parent_id: str
    original_id: str = Field(description="The ancestor that was trained.")
    name: DisplayName | None
    dataset_id: str
    dataset_name: str
    data_sha256: str
    sheet: str | None
    n_dataset_rows: int
    where: Where
    patient_id: str | None
    dropped_rows: DroppedRows
    warnings: list[Notice] = Field(description="About that dataset.")

    @classmethod
    def of(cls, model: "FittedModel") -> Self | None:
        """None unless a service recalibrated the model."""
        stored = model.document.provenance.get(_LINEAGE_KEY)
        return None if stored is None else cls.model_validate(stored)

    def stored(self) -> dict[str, Any]:
        return {_LINEAGE_KEY: self.model_dump(mode="json")}
