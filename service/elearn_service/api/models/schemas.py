from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from elearn.display import Display
from elearn.effects.description import EffectCurve, Importance, Shape
from elearn.features.schema import Covariate
from elearn.findings import Findings
from elearn.outcome_results import DeclaredOutcome, EffectScale, OutcomeKind
from elearn.results import Coefficient, Diagnostics, Evaluation, Notice
from elearn.survival_results import Survival
from elearn.tradeoff_results import OtherOutcome
from elearn.validation_results import Recalibration
from elearn_service.api.cards.schemas import ApprovedCard
from elearn_service.runtime.identifiers import DisplayName
from elearn_service.work.training.facts import ModelFacts
from elearn_service.work.training.provenance import Lineage, Provenance


class ModelSummary(ModelFacts):
    id: str
    created_at: datetime
    job_id: str | None = Field(description="Null for an imported model.")
    aliases: list[str]
    card: ApprovedCard | None = Field(description="Null until somebody writes or approves one.")


class ModelChange(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: DisplayName


class Model(Findings, ModelSummary):
    covariates: list[Covariate]
    adjusted_for: list[str] = Field(description="Further confounders, which no request gives.")
    costs: dict[str, float] | None = Field(description="By treatment, in the outcome's units.")
    outcome_type: OutcomeKind | None = Field(description="As resolved. Null for an older model.")
    declared_outcome: DeclaredOutcome | None = Field(description="Null for an older model.")
    described_outcome: DeclaredOutcome = Field(description="The same, or inferred if it is null.")
    outcome_subject: str = Field(description="What a mean outcome is, in words for a sentence.")
    display: Display = Field(description="Names and units for readers.")
    effect_scale: EffectScale | None = Field(description="Null for an older model.")
    other_outcomes: list[OtherOutcome] | None = Field(
        description="Those declared, then any competing causes. With a trade-off, `evaluation` and "
        "`summary_tree` are of the net outcome. The other findings are of the main one."
    )
    shape: Shape | None
    importance: list[Importance] | None = Field(description="The modifiers, greatest first.")
    effect_curves: list[EffectCurve] | None = Field(description="Along the main modifiers.")
    coefficients: list[Coefficient] = Field(
        description="Empty for a rule without effects. For boosted and kernel effects they are the "
        "best linear summary, as `shape.coefficients` says."
    )
    rules: list[str] = Field(description="A policy tree as if-then lines; otherwise empty.")
    survival: Survival | None = Field(description="For a time-to-event outcome.")
    recalibration: Recalibration | None = Field(
        description="If it was updated to a new population. The findings are then its parent's."
    )
    evaluation: Evaluation
    diagnostics: Diagnostics
    warnings: list[Notice]
    options: dict[str, Any] = Field(description="As resolved, with defaults filled in.")
    seed: int
    library_version: str
    format_version: int
    provenance: Provenance | None = Field(description="Null if fitted with the library.")
    recalibrated_on: Lineage | None = Field(description="Null unless it has a `parent_id`.")
    has_held_out_predictions: bool = Field(description="They are deleted with the dataset.")
