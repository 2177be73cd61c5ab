"""Scoring a stored rule on a dataset."""

import elearn
from elearn.codes import gravest_first
from elearn_service.tables import TableLimits
from elearn_service.work.evaluation.overlap import overlap_notices
from elearn_service.work.evaluation.plans import Plan
from elearn_service.work.evaluation.population import Population
from elearn_service.work.evaluation.schemas import ModelEvaluation
from elearn_service.work.queue.outcomes import Evaluated
from elearn_service.work.served import ServedModel


def score(served: ServedModel, limits: TableLimits, plan: Plan) -> Evaluated:
    population = Population(served, limits, plan)
    study = population.study
    evaluation = elearn.evaluate(
        served.fitted,
        **population.arguments(),
        propensity=study.options.get("propensity"),
        horizon=study.options.get("horizon"),
        measure=study.options.get("measure"),
        subgroups=plan.subgroups,
        subgroup_columns=study.subgroup_columns,
    )
    doubts = gravest_first([*evaluation.warnings, *study.warnings])
    result = ModelEvaluation(
        **dict(evaluation) | {"warnings": [*overlap_notices(population), *doubts]},
        model_id=served.id,
        dataset_id=plan.dataset_id,
        dropped_rows=study.dropped,
    )
    where = {"where": population.where_to_keep()} if plan.where else {}
    return Evaluated(result=result, request=plan.sent | where)
