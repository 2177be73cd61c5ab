"""Scoring a stored rule on a dataset, whose columns are read as in training."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import elearn
from elearn.codes import Code, gravest_first
from elearn.errors import InvalidInputError
from elearn.results import Notice
from elearn_service.runtime.errors import invalid_field
from elearn_service.store.database import Database
from elearn_service.studies import StudySpec, load_columns, prepare_study
from elearn_service.studies.rereading import ModelReadings
from elearn_service.tables import TableLimits
from elearn_service.work.datasets import load_dataset
from elearn_service.work.evaluation.schemas import EvaluationCreate, ModelEvaluation
from elearn_service.work.evaluation.survival import survival_spec
from elearn_service.work.served import ServedModel
from elearn_service.work.training.fitting import data_arguments
from elearn_service.work.training.provenance import Provenance

_ROLES = {"treatment", "outcome", "baseline", "event", "weight", "patient_id", "where"}
_ROLES |= {"exposure", "cluster", "site"}
_TRAINING_DATA = Notice(
    code=Code.TRAINING_DATA,
    message="The model was trained on this file, so its value here is too optimistic. "
    "The model's own evaluation uses held-out rows.",
)


def score(
    database: Database, limits: TableLimits, served: ServedModel, request: EvaluationCreate
) -> ModelEvaluation:
    provenance = Provenance.of(served.fitted)
    spec = _study_spec(served, provenance, request)
    dataset, table = load_dataset(database, request.dataset_id, in_body=True)
    columns = load_columns(table, spec)
    document = served.fitted.document
    trained = ModelReadings.of(document.covariates, provenance.readings if provenance else {}, spec)
    with _blaming_adjust_for(set(spec.covariates[len(document.covariates) :])):
        study = prepare_study(columns, table.profile, spec, limits, trained)
    known = {each.name for each in document.design_covariates}
    baseline = [each.name for each in study.adjustments if each.name not in known]
    data: dict[str, Any] = data_arguments(study) | {"adjust_for": [*request.adjust_for, *baseline]}
    if "site" in data and data["site"].n_unique() == 1:  # one hospital needs no adjustment
        del data["site"]
    evaluation = elearn.evaluate(
        served.fitted,
        **data,
        propensity=study.options.get("propensity"),
        random_state=request.seed,
        missing_outcomes=spec.missing_outcomes,
        horizon=study.options.get("horizon"),
        measure=study.options.get("measure"),
    )
    warnings = gravest_first([*evaluation.warnings, *study.warnings])
    if provenance is not None and provenance.data_sha256 == dataset.sha256:
        warnings.insert(0, _TRAINING_DATA)
    return ModelEvaluation(
        **dict(evaluation) | {"warnings": warnings},
        model_id=served.id,
        dataset_id=dataset.id,
        dropped_rows=study.dropped,
    )


@contextmanager
def _blaming_adjust_for(further: set[str]) -> Iterator[None]:
    """Those columns are read as covariates, but the request has no field of that name."""
    try:
        yield
    except InvalidInputError as error:
        problems = (
            replace(each, parameter="adjust_for") if each.column in further else each
            for each in error.problems
        )
        raise InvalidInputError(*problems) from None


def _study_spec(
    served: ServedModel, provenance: Provenance | None, request: EvaluationCreate
) -> StudySpec:
    document = served.fitted.document
    names = [covariate.name for covariate in document.covariates]
    trained = provenance.request.model_dump(include={*_ROLES, "missing"}) if provenance else {}
    roles = trained | request.model_dump(include=_ROLES, exclude_unset=True)
    for role in ("treatment", "outcome"):
        if roles.get(role) is None:
            raise invalid_field(role, "missing", f"Name the dataset's {role} column in `{role}`.")
    was_adjusted = document.options.get("missing_outcomes") == "adjust"
    return StudySpec(
        **roles,
        survival=survival_spec(document, provenance, request),
        missing_outcomes=request.missing_outcomes or ("adjust" if was_adjusted else "drop"),
        direction=document.direction,
        covariates=[*dict.fromkeys([*names, *request.adjust_for])],
        categorical=[each.name for each in document.covariates if each.type == "categorical"],
        numeric=[name for name in provenance.request.numeric if name in names]
        if provenance
        else [],
        propensity=request.propensity,
        utilities=document.declared.utilities,
        folds=request.folds,
    )
