from typing import TYPE_CHECKING, Literal, Self

from pydantic import BaseModel, Field

from elearn.codes import SERIOUS
from elearn_service.work.training.provenance import Lineage, Provenance

if TYPE_CHECKING:
    from elearn import FittedModel


class ModelFacts(BaseModel):
    """The little of a document that is stored beside it, for lists."""

    name: str | None
    method: str
    direction: Literal["maximize", "minimize"]
    treatments: list[str]
    n_rows_used: int
    dataset_id: str | None = Field(description="It may since have been deleted.")
    outcome: str | None
    conclusion: Literal["gain", "no_clear_gain", "loss"] = Field(
        description="Whether personalizing beat the best single treatment on held-out rows."
    )
    has_serious_warning: bool | None = Field(
        default=None, description="If so, its answers are `unsupported`. Null for older models."
    )
    parent_id: str | None = Field(
        default=None, description="The model that this one was recalibrated from. It may be gone."
    )

    @classmethod
    def of(cls, model: "FittedModel") -> Self:
        document, provenance = model.document, Provenance.of(model)
        lineage, name = Lineage.of(model), provenance.request.name if provenance else None
        return cls(
            name=lineage.name if lineage else name,
            parent_id=lineage.parent_id if lineage else None,
            method=document.method,
            direction=document.direction,
            treatments=document.treatments,
            n_rows_used=document.n_rows_used,
            dataset_id=provenance.request.dataset_id if provenance else None,
            outcome=provenance.request.outcome if provenance else None,
            conclusion=document.evaluation.conclusion,
            has_serious_warning=any(each.code in SERIOUS for each in document.warnings),
        )
