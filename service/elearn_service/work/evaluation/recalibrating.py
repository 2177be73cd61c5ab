"""A stored model updated to another population, as a new model that names its parent."""

import elearn
from elearn.errors import invalid
from elearn_service.tables import TableLimits
from elearn_service.work.evaluation.plans import Plan
from elearn_service.work.evaluation.population import Population
from elearn_service.work.queue.outcomes import Trained
from elearn_service.work.served import ServedModel
from elearn_service.work.training.facts import ModelFacts
from elearn_service.work.training.provenance import Lineage

_LONGEST_STEM = 180  # of a name, which leaves room for the suffix


def recalibrate(served: ServedModel, limits: TableLimits, plan: Plan) -> Trained:
    population = checked_population(served, limits, plan)
    dataset, study, earlier = population.dataset, population.study, Lineage.of(served.fitted)
    model = elearn.recalibrate(served.fitted, **population.arguments())
    lineage = Lineage(
        parent_id=served.id,
        original_id=earlier.original_id if earlier else served.id,
        name=plan.name or _name_after(ModelFacts.of(served.fitted).name),
        dataset_id=dataset.id,
        dataset_name=dataset.name,
        data_sha256=dataset.sha256,
        sheet=population.table.profile.detected.sheet,
        n_dataset_rows=dataset.n_rows,
        where=population.where_to_keep(),
        patient_id=plan.patient_id,
        dropped_rows=study.dropped,
        warnings=study.warnings,
    )
    model = model.annotated(provenance=model.document.provenance | lineage.stored())
    return Trained.of(model, study.used.arg_true().to_frame("row"))


def checked_population(served: ServedModel, limits: TableLimits, plan: Plan) -> Population:
    """An evaluation may look at another horizon, but a model answers for its own alone."""
    declared = served.fitted.document.declared
    asked = (plan.survival.horizon, plan.survival.measure) if plan.survival else (None, None)
    if asked != (declared.horizon, declared.measure):
        message = "A recalibration keeps the model's horizon and measure. Train a model for others."
        raise invalid("conflicting_options", message, parameter="survival")
    return Population(served, limits, plan)


def _name_after(parent: str | None) -> str | None:
    suffix = ", recalibrated"
    return parent and parent.removesuffix(suffix)[:_LONGEST_STEM] + suffix
