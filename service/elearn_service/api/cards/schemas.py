"""A model card, after Mitchell et al. (2019), Model Cards for Model Reporting."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from elearn.results import Evaluation
from elearn_service.api.evaluations.stored import StoredEvaluation
from elearn_service.api.plumbing.versions import Reason
from elearn_service.store.rows import ModelRow

Prose = Annotated[str, StringConstraints(pattern=r"^[^\x00]*$", max_length=5000)]


def _as_text(given: object) -> object:
    """pydantic would take a number for seconds since 1970."""
    if isinstance(given, int | float):
        raise ValueError("write a date as YYYY-MM-DD")
    return given


Day = Annotated[date, BeforeValidator(_as_text)]


class CardText(BaseModel):
    intended_use: Prose | None = Field(default=None, description="The decision that it supports.")
    intended_users: Prose | None = None
    population: Prose | None = Field(default=None, description="The patients whom it is for.")
    cautions: Prose | None = Field(default=None, description="When not to rely on it.")
    contact: Prose | None = Field(default=None, description="Who answers for it.")
    review_date: Day | None = Field(default=None, description="When it is to be reviewed next.")
    sensitive_covariates: dict[str, Literal["sex", "age", "race"]] | None = Field(
        default=None,
        description="What each such covariate records, as the author declares it. `race` includes "
        "ethnicity. `{}` declares that there are none; null declares nothing.",
    )


class ApprovedCard(CardText):
    """What people wrote about a model, and who approved it."""

    approved_by: str | None = Field(description="The name of an `admin` key.")
    approved_at: datetime | None

    @classmethod
    def of(cls, row: ModelRow) -> Self:
        return cls(**row.card or {}, approved_by=row.approved_by, approved_at=row.approved_at)


class ModelCard(ApprovedCard):
    """A card beside what was measured."""

    model_id: str
    page: str = Field(description="The path of this card for clinicians. It needs no key.")
    performance: Evaluation = Field(description="On held-out rows of the training data.")
    has_serious_warning: bool = Field(description="If so, its answers are `unsupported`.")
    evaluations: list[StoredEvaluation] = Field(description="On other data: the latest 100.")


class CardUpdate(CardText):
    """A whole card: a field that is left out is emptied. What a GET returned may be sent back."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"intended_use": "Choosing a second therapy."}]},
    )

    @model_validator(mode="before")
    @classmethod
    def _without_what_nobody_writes(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        read_only = ModelCard.model_fields.keys() - CardText.model_fields.keys()
        return {name: value for name, value in given.items() if name not in read_only}


class ApprovalCreate(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: Reason | None = Field(default=None, description="For the audit trail.")
