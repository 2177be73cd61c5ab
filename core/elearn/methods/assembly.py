"""Gathers a fit into a model document."""

from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
import polars as pl

from elearn.codes import gravest_first
from elearn.effects.choice import best_arms
from elearn.effects.fit import RuleFit
from elearn.effects.portrait import portray
from elearn.evaluation.diagnostics.summary import diagnose
from elearn.evaluation.questions import answer
from elearn.evaluation.scores import Scores
from elearn.evaluation.survival import adjusted_survival
from elearn.evaluation.value import value_warnings
from elearn.methods.fitting import Fitting
from elearn.methods.held_out import with_validation
from elearn.methods.others.learning import Fits, Learned, model_warnings
from elearn.model.adjustments import Adjustments
from elearn.model.document import FORMAT_VERSION, ModelDocument, OutcomeScale
from elearn.nuisance.fits import Nuisances
from elearn.nuisance.support.learning import learn_support

_VERSION = version("elearning-itr")


def assemble(
    fitting: Fitting, nuisances: Nuisances, fit: RuleFit, others: Sequence[Learned]
) -> tuple[ModelDocument, pl.DataFrame]:
    """With it comes each row's held-out prediction, which no document holds."""
    sample, options = fitting.sample, fitting.recorded_options()
    encoding, scores = sample.encoding, Scores(sample, nuisances)
    diagnostics, doubts = diagnose(sample, nuisances, fit.precision_gain)
    support, shortfalls = learn_support(sample, nuisances)
    importance, effect_curves = portray(sample, fit)
    fits, questions = Fits.of(scores, fit, others), fitting.questions()
    net = (fits.weighing.net, fits.merits) if fits.weighing.is_net else None
    evaluation, findings, benefit_groups, cautions = answer(scores, fit, questions, importance, net)
    other_outcomes = fits.stored(questions.reference)
    cautions += [*value_warnings(evaluation), *model_warnings(other_outcomes)]
    survival, harms = adjusted_survival(scores, lambda: best_arms(fits.held_out_merit()))
    document = ModelDocument(
        format_version=FORMAT_VERSION,
        library_version=_VERSION,
        method=fitting.plan.learner.method,
        direction=sample.traits.declared.direction,
        options=options,
        seed=sample.seed,
        n_rows_used=sample.n_rows,
        treatments=sample.arms.labels,
        costs=sample.costs.tolist() if np.any(sample.costs) else None,
        covariates=encoding.covariates[: len(encoding.covariates) - sample.n_adjustments],
        adjustments=Adjustments.of(sample),
        site=sample.study.sites.name if sample.study.sites else None,
        distribution=sample.distribution,
        joint=sample.joint,
        terms=encoding.terms,
        outcome=OutcomeScale(center=sample.center, scale=sample.scale, bounds=sample.traits.bounds),
        declared_outcome=sample.traits.declared,
        survival=survival,
        rule=fit.rule,
        effect_scale=fit.described_scale,
        other_outcomes=other_outcomes,
        shape=fit.described_shape(options["basis"]),
        importance=importance,
        effect_curves=effect_curves,
        propensity=nuisances.propensity.surface,
        treatment_free_effect=nuisances.outcome.surface,
        support=support,
        evaluation=evaluation,
        findings=findings,
        benefit_groups=benefit_groups,
        diagnostics=diagnostics,
        warnings=gravest_first(
            [*doubts, *shortfalls, *fit.warnings, *cautions, *harms, *sample.encoding_warnings]
        ),
    )
    return with_validation(document, fitting, fits)
