"""Gathers a fit into a model document."""

from importlib.metadata import version
from typing import Any

import numpy as np

from elearn.codes import gravest_first
from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.effects.fit import RuleFit
from elearn.effects.portrait import portray
from elearn.evaluation.benefit_groups import benefit_groups
from elearn.evaluation.diagnostics.summary import diagnose
from elearn.evaluation.questions import Questions, findings
from elearn.evaluation.scores import Scores
from elearn.evaluation.value import value_of_rule, value_warnings
from elearn.model.adjustments import Adjustments
from elearn.model.document import FORMAT_VERSION, ModelDocument, OutcomeScale
from elearn.nuisance.fits import Nuisances
from elearn.nuisance.support.learning import learn_support

_VERSION = version("elearning-itr")


def assemble(
    method: str,
    options: dict[str, Any],
    sample: Sample,
    nuisances: Nuisances,
    fit: RuleFit,
    questions: Questions,
) -> ModelDocument:
    encoding = sample.encoding
    diagnostics, doubts = diagnose(sample, nuisances, fit.precision_gain)
    support, shortfalls = learn_support(sample, nuisances)
    importance, effect_curves = portray(sample, fit)
    scores, gives_effects = Scores(sample, nuisances), fit.rule.gives_effects
    held_out, served = fit.held_out_merit(sample), fit.served_merit(sample)
    evaluation = value_of_rule(scores, held_out, best_arms(served), gives_effects=gives_effects)
    return ModelDocument(
        format_version=FORMAT_VERSION,
        library_version=_VERSION,
        method=method,
        direction="maximize" if sample.scale > 0 else "minimize",
        options=options,
        seed=sample.seed,
        n_rows_used=sample.n_rows,
        treatments=sample.arms.labels,
        costs=sample.costs.tolist() if np.any(sample.costs) else None,
        covariates=encoding.covariates[: len(encoding.covariates) - sample.n_adjustments],
        adjustments=Adjustments.of(sample),
        distribution=sample.distribution,
        terms=encoding.terms,
        outcome=OutcomeScale(center=sample.center, scale=sample.scale, bounds=sample.traits.bounds),
        survival=sample.traits.survival,
        rule=fit.rule,
        shape=fit.described_shape(options["basis"]),
        importance=importance,
        effect_curves=effect_curves,
        propensity=nuisances.propensity.surface,
        treatment_free_effect=nuisances.outcome.surface,
        support=support,
        evaluation=evaluation,
        findings=findings(scores, fit, served, questions),
        benefit_groups=benefit_groups(scores, held_out) if gives_effects else [],
        diagnostics=diagnostics,
        warnings=gravest_first(
            [*doubts, *shortfalls, *fit.warnings, *value_warnings(evaluation), *encoding.warnings]
        ),
    )
