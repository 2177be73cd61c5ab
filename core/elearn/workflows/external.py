"""A fitted rule's value on another dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from elearn.codes import Code, gravest_first
from elearn.data.alignment import check_aligned
from elearn.data.observations import MissingOutcomes
from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.errors import invalid
from elearn.evaluation.diagnostics.summary import diagnose
from elearn.evaluation.scores import Scores
from elearn.evaluation.value import value_of_rule, value_warnings
from elearn.features.frame import as_frame, has_names
from elearn.methods.e_learning import ELearner
from elearn.methods.fitting import Fitting
from elearn.methods.learner import Learner
from elearn.methods.options import Propensity
from elearn.model.document import ModelDocument
from elearn.model.fitted import FittedModel
from elearn.nuisance.fits import Nuisances
from elearn.nuisance.support.learning import learn_support
from elearn.numerics.threads import one_blas_thread
from elearn.results import ExternalEvaluation, Notice
from elearn.survival_results import Measure

_NAMES_LISTED = 30


def evaluate(
    model: FittedModel | Learner,
    X: Any,
    y: Any,
    *,
    treatment: Any,
    event: Any = None,
    horizon: float | None = None,
    measure: Measure | None = None,
    missing_outcomes: MissingOutcomes | None = None,
    adjust_for: Sequence[str] | None = None,
    propensity: Propensity = None,
    propensities: Any = None,
    patient_id: Any = None,
    sample_weight: Any = None,
    check_values: bool = True,
    random_state: int = 0,
) -> ExternalEvaluation:
    """The rule's value on these patients, beside the single arm that is best for them.

    The nuisance models are fitted afresh, since another setting assigns treatment in its own way.
    They take the model's covariates, whatever it was adjusted for, and the further columns of `X`
    named in `adjust_for`. `horizon`, `measure` and `missing_outcomes` default to the model's.
    """
    fitted = model.model_ if isinstance(model, Learner) else model
    document = fitted.document
    by_row = {"event": event, "patient_id": patient_id, "sample_weight": sample_weight}
    unaligned = check_aligned(X=X, y=y, treatment=treatment, propensities=propensities, **by_row)
    codes = fitted.codes(X)
    columns = zip(document.covariates, codes.T, strict=True)
    present = [(each, values) for each, values in columns if not np.isnan(values).all()]
    frame = pl.DataFrame({each.name: values for each, values in present})
    frame = frame.with_columns(_further_columns(document, X, adjust_for))
    as_levels = {each.name for each in document.design_covariates if each.type == "categorical"}
    given = {"horizon": horizon, "measure": measure, "missing_outcomes": missing_outcomes}
    of_outcome: dict[str, Any] = {
        name: document.options.get(name) if value is None else value
        for name, value in given.items()
    }
    learner = ELearner(
        **of_outcome,
        direction=document.direction,
        modifiers=[],
        categorical=[name for name in frame.columns if name in as_levels],
        propensity=propensity,
        costs=document.cost_by_treatment,
        random_state=random_state,
    )
    fitting = Fitting(
        learner,
        frame,
        y,
        treatment=treatment,
        event=event,
        patient_id=patient_id,
        sample_weight=sample_weight,
        propensities=propensities,
        check_values=check_values,
    )
    in_model = fitting.study.arms.match(document.treatments)
    with one_blas_thread():
        sample, nuisances = fitting.sample, fitting.scoring_nuisances()
        # Ties go as they do when the model serves, whichever way these labels sort.
        merit = fitted.merit(codes[sample.source_rows])
        served = np.argsort(in_model)[best_arms(merit)]
        evaluation = value_of_rule(
            Scores(sample, nuisances),
            merit[:, in_model] * abs(document.outcome.scale / sample.scale),
            served,
            recommended=served,
            gives_effects=fitted.gives_effects,
        )
        warnings = [*study_warnings(sample, nuisances), *value_warnings(evaluation)]
    warnings += [each for each in unaligned if each not in warnings]
    if nuisances.propensity.is_estimated and not adjust_for:
        warnings.append(_adjusted_for(frame.columns))
    return ExternalEvaluation(
        **dict(evaluation),
        adjusted_for=frame.columns,
        survival=sample.traits.survival,
        warnings=gravest_first(warnings),
    )


def study_warnings(sample: Sample, nuisances: Nuisances) -> list[Notice]:
    """The doubts about the data that hold whichever rule is scored on it."""
    return [*diagnose(sample, nuisances)[1], *learn_support(sample, nuisances)[1]]


def _further_columns(
    document: ModelDocument, X: Any, adjust_for: Sequence[str] | None
) -> list[pl.Series]:
    if isinstance(adjust_for, str):
        message = f"adjust_for must be a list of columns; got the text {adjust_for!r}."
        raise invalid("invalid_option", message, parameter="adjust_for")
    available = {str(name): name for name in X.columns} if has_names(X) else {}
    for name in adjust_for or ():
        if name not in available:
            message = f"adjust_for lists {name!r}, which is not a column of X."
            raise invalid("unknown_column", message, parameter="adjust_for", column=name)
    wanted = {*(adjust_for or ()), *(each.name for each in document.design_covariates)}
    wanted -= {each.name for each in document.covariates}
    names = [given for name, given in available.items() if name in wanted]
    return as_frame(X[names]).get_columns() if names else []


def _adjusted_for(names: list[str]) -> Notice:
    listed = ", ".join(map(repr, names[:_NAMES_LISTED]))
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    message = (
        f"These values are adjusted for {listed}{more}, and nothing else. If another column swayed "
        "both treatment and outcome in this dataset they may be far off: name it in adjust_for."
    )
    return Notice(code=Code.ADJUSTED_FOR, message=message)
