"""A model as the API shows it."""

from typing import TYPE_CHECKING

from elearn_service.api.cards.schemas import ApprovedCard
from elearn_service.api.models.schemas import Model, ModelSummary
from elearn_service.store.callers import ADMIN
from elearn_service.store.database import Database
from elearn_service.store.models import find_model
from elearn_service.store.rows import ModelRow
from elearn_service.store.used_rows import dataset_of_used_rows
from elearn_service.work.served import ServedModel
from elearn_service.work.training.provenance import Lineage, Provenance

if TYPE_CHECKING:
    from elearn import FittedModel


def describe_model(database: Database, served: ServedModel) -> Model:
    with database.read() as session:
        summary = summarize(find_model(session, ADMIN, served.id))
        has_rows = dataset_of_used_rows(session, served.id) is not None
    return elaborate(summary, served.fitted, has_used_rows=has_rows)


def elaborate(
    summary: ModelSummary, fitted: "FittedModel", *, has_used_rows: bool = False
) -> Model:
    document = fitted.document
    return Model(
        **dict(summary),
        **dict(document.findings),
        covariates=document.covariates,
        adjusted_for=[each.name for each in document.design_covariates[len(document.covariates) :]],
        costs=document.cost_by_treatment,
        outcome_type=document.declared_outcome.kind if document.declared_outcome else None,
        declared_outcome=document.declared_outcome,
        described_outcome=document.declared,
        outcome_subject=document.declared.subject,
        display=document.display,
        effect_scale=document.effect_scale,
        other_outcomes=document.others or None,
        shape=document.shape,
        importance=document.importance,
        effect_curves=document.effect_curves,
        coefficients=fitted.coefficients(),
        rules=fitted.rules(),
        survival=document.survival,
        recalibration=document.recalibration,
        evaluation=document.evaluation,
        diagnostics=document.diagnostics,
        warnings=document.warnings,
        options=document.options,
        seed=document.seed,
        library_version=document.library_version,
        format_version=document.format_version,
        provenance=Provenance.of(fitted),
        recalibrated_on=Lineage.of(fitted),
        has_held_out_predictions=has_used_rows and summary.parent_id is None,
    )


def summarize(row: ModelRow) -> ModelSummary:
    aliases = sorted(alias.name for alias in row.aliases)
    card = ApprovedCard.of(row) if row.card or row.approved_at else None
    return ModelSummary(
        id=row.id,
        created_at=row.created_at,
        job_id=row.job_id,
        aliases=aliases,
        card=card,
        **row.summary,
    )
