"""A fitted rule's value on another dataset."""

from typing import Any

import numpy as np
import polars as pl

from elearn.data.inputs import Arms
from elearn.data.sample import Sample
from elearn.errors import invalid
from elearn.evaluation.diagnostics.summary import diagnose
from elearn.evaluation.value import value_of_rule
from elearn.features.values import label_key
from elearn.methods.e_learning import ELearner
from elearn.methods.learner import Learner
from elearn.methods.options import Propensity
from elearn.model.fitted import FittedModel
from elearn.nuisance.fits import Nuisances
from elearn.nuisance.reweighting import Reweighting
from elearn.numerics.threads import one_blas_thread
from elearn.results import ExternalEvaluation


def evaluate(
    model: FittedModel | Learner,
    X: Any,
    y: Any,
    *,
    treatment: Any,
    propensity: Propensity = "logistic",
    propensities: Any = None,
    patient_id: Any = None,
    random_state: int = 0,
) -> ExternalEvaluation:
    """The rule's value on these patients, beside the single arm that is best for them.

    The nuisance models are fitted afresh, since another setting assigns treatment in its own way.
    """
    fitted = model.model_ if isinstance(model, Learner) else model
    document = fitted.document
    codes = fitted._read(X)
    columns = zip(document.covariates, codes.T, strict=True)
    present = [(each, values) for each, values in columns if not np.isnan(values).all()]
    learner = ELearner(
        direction=document.direction,
        modifiers=[],
        categorical=[each.name for each, _ in present if each.type == "categorical"],
        propensity=propensity,
        random_state=random_state,
    )._resolved()
    frame = pl.DataFrame({each.name: values for each, values in present})
    study = learner._study(
        frame, y, treatment=treatment, patient_id=patient_id, propensities=propensities
    )
    in_model = _match_arms(study.arms, document.treatments)
    with one_blas_thread():
        sample = learner._sample(study)
        nuisances = scoring_nuisances(learner, sample)
        ranking = fitted._ranking(codes)[sample.source_rows][:, in_model] / abs(sample.scale)
        evaluation = value_of_rule(
            sample, nuisances, ranking, ranking.argmax(axis=1), gives_effects=fitted.gives_effects
        )
        return ExternalEvaluation(**dict(evaluation), warnings=diagnose(sample, nuisances)[1])


def scoring_nuisances(learner: Learner, sample: Sample) -> Nuisances:
    """The learner's own propensity, and the default outcome model whatever its method."""
    outcome, _ = Reweighting(sample, "auto", "auto").iterate(lambda done: None)
    return Nuisances(learner._fit_propensity(sample, lambda stage, done: None), outcome)


def _match_arms(arms: Arms, treatments: list[str]) -> list[int]:
    known = [label_key(each) for each in treatments]
    found = [label_key(each) for each in arms.values]
    if set(found) != set(known):
        message = (
            f"The data must have the model's arms ({', '.join(treatments)}); "
            f"it has {', '.join(sorted(arms.labels))}."
        )
        raise invalid("unknown_treatment", message, parameter="treatment")
    return [known.index(key) for key in found]
