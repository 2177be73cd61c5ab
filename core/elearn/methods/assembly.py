"""Gathers a fit into a model document: sorted arms, and the outcome's own units."""

from importlib.metadata import version
from typing import Any

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.fit import RuleFit
from elearn.evaluation.diagnostics.summary import diagnose
from elearn.evaluation.value import value_of_rule
from elearn.model.document import FORMAT_VERSION, ModelDocument, OutcomeScale
from elearn.model.rules import Inference, LinearRule, TreeRule
from elearn.nuisance.fits import Nuisances
from elearn.numerics.trees import LEAF, Tree

_VERSION = version("elearning-itr")


def assemble(
    method: str, options: dict[str, Any], sample: Sample, nuisances: Nuisances, fit: RuleFit
) -> ModelDocument:
    order, propensity = sample.arms.sorted_order, nuisances.propensity
    diagnostics, doubts = diagnose(sample, nuisances, fit.precision_gain)
    extremes = sample.center + sample.scale * np.array([sample.outcome.min(), sample.outcome.max()])
    low, high = sorted(np.round(extremes, 12).tolist())
    return ModelDocument(
        format_version=FORMAT_VERSION,
        library_version=_VERSION,
        method=method,
        direction="maximize" if sample.scale > 0 else "minimize",
        options=options,
        seed=sample.seed,
        n_rows_used=sample.n_rows,
        treatments=[sample.arms.labels[arm] for arm in order],
        covariates=sample.encoding.covariates,
        terms=sample.encoding.terms,
        outcome=OutcomeScale(
            center=sample.center,
            scale=sample.scale,
            bounds=(low, high) if sample.is_binary else None,
        ),
        rule=_stored_rule(sample, fit),
        propensity=propensity.surface and propensity.surface.reordered(order),
        treatment_free_effect=nuisances.outcome.surface,
        evaluation=value_of_rule(
            sample, nuisances, fit.held_out, fit.best_arms(sample), gives_effects=fit.gives_effects
        ),
        diagnostics=diagnostics,
        warnings=[*doubts, *fit.warnings, *sample.encoding.warnings],
    )


def _stored_rule(sample: Sample, fit: RuleFit) -> LinearRule | TreeRule:
    order = sample.arms.sorted_order
    if isinstance(fit.rule, Tree):
        place, nodes = np.argsort(order), zip(fit.rule.column, fit.rule.value, strict=True)
        values = [float(place[int(value)]) if at == LEAF else value for at, value in nodes]
        return TreeRule(tree=fit.rule.model_copy(update={"value": values}))
    inference = None
    if (refit := fit.refit) is not None:
        covariance = refit.covariance * sample.scale**2
        inference = Inference(
            coefficients=(refit.coefficients * sample.scale).tolist(),
            covariance=[row[: at + 1].tolist() for at, row in enumerate(covariance)],
            degrees_of_freedom=refit.degrees_of_freedom,
        )
    return LinearRule(
        gives_effects=fit.gives_effects,
        columns=sample.encoding.rule_columns.tolist(),
        coding=sample.coding[order].tolist(),
        coefficients=(fit.rule * sample.scale).tolist(),
        penalty_strength=fit.strength,
        inference=inference,
    )
