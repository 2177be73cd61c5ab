"""From the folds' fits to a stored rule."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.effects import constants
from elearn.effects.description import Shape
from elearn.effects.fit import RuleFit
from elearn.effects.flexible.allowance import allowance_trees
from elearn.effects.flexible.cross_fit import CrossFit
from elearn.effects.flexible.ensemble import EFFECTS, TREATMENT_FREE, Ensemble
from elearn.effects.flexible.rule import FlexibleRule, Uncertainty
from elearn.effects.flexible.summary import linear_summary
from elearn.effects.linear.efficient_equation import plug_in_equation
from elearn.effects.linear.misfit import misfit_warnings
from elearn.effects.problem import EffectProblem
from elearn.nuisance.fits import Nuisances, OutcomeFit
from elearn.nuisance.regressors.surface import Surface
from elearn.numerics.arrays import Floats
from elearn.numerics.piece_loops import PieceScorer
from elearn.results import Notice

_DIGITS = 5


def with_best_outcome(sample: Sample, nuisances: Nuisances, cross_fit: CrossFit) -> Nuisances:
    """The nuisances with the fits' effects, and the better held-out treatment-free effect."""
    assert nuisances.variance is not None
    outcome, effects = nuisances.outcome, cross_fit.effects
    weight = sample.weight / np.sqrt(sample.received(nuisances.variance))
    left, free = sample.outcome - sample.received(effects), cross_fit.held_out[:, 0]
    if weight @ (left - outcome.treatment_free_effect) ** 2 <= weight @ (left - free) ** 2:
        means = outcome.treatment_free_effect[:, None] + effects
        return replace(nuisances, outcome=replace(outcome, held_out=means))
    pieces = Ensemble(sample, [(1.0, cross_fit)], TREATMENT_FREE).stored()
    surface = Surface.constant([0.0], sample.design.shape[1]).model_copy(update={"pieces": pieces})
    return replace(nuisances, outcome=OutcomeFit(free[:, None] + effects, surface))


def flexible_fit(
    sample: Sample,
    nuisances: Nuisances,
    fitted: Mapping[str, CrossFit],
    shape: Shape,
    held_out: Floats,
) -> RuleFit:
    """The blend that `shape` names. The boosted shape is needed, as the measure of bias."""
    shares = {"boosted": 0.0} | shape.weights
    blend = [(share, fitted[name]) for name, share in shares.items()]
    ensemble = Ensemble(sample, blend, EFFECTS)
    effects = ensemble.stored(sample.scale)
    uncertainty, warnings = None, _ignored_modifiers(sample, nuisances, held_out)
    smallest, fewest = int(sample.patients_per_arm.min()), constants.FEWEST_FOR_INTERVALS
    if smallest >= fewest:
        uncertainty = _uncertainty(sample, ensemble, fitted[shape.kind])
    else:
        message = (
            f"No intervals: {shape.kind} effects need {fewest} patients in each arm, and "
            f"the smallest has {smallest}."
        )
        warnings.append(Notice(code=Code.NO_INTERVALS, message=message))
    summary = linear_summary(sample, nuisances, PieceScorer(effects, sample.design.shape[1]))
    rule = FlexibleRule(effects=effects, uncertainty=uncertainty, summary=summary)
    return RuleFit(rule=rule, held_out=held_out, shape=shape, warnings=warnings)


def _uncertainty(sample: Sample, ensemble: Ensemble, cross_fit: CrossFit) -> Uncertainty:
    errors, left_out = ensemble.errors()
    residual = sample.outcome - cross_fit.held_out[:, 0] - sample.received(cross_fit.effects)
    noise = float(sample.mean(residual**2)) + 1e-12
    weights = sample.by_patient(sample.weight)
    searched = min(cross_fit.search_worth / sample.n_rows, 1.0)
    n_patients = weights.sum() ** 2 / (weights @ weights) * searched
    count = float(np.mean([fit.n_coefficients for fit in cross_fit.by_fold]))
    # What the stored errors leave out is spread over the patients in the same way.
    multiple = constants.UNNOTICED / n_patients + left_out / (sample.n_arms * noise)
    flat = (errors * sample.scale).reshape(len(errors), -1)
    return Uncertainty.model_construct(
        errors=_rounded(flat).tolist(),
        allowance=allowance_trees(sample, residual, multiple * sample.scale**2),
        ceiling=constants.ALLOWANCE_CEILING * noise * sample.scale**2,
        degrees_of_freedom=max(int(sample.n_patients - count - sample.n_arms), 1),
    )


def _rounded(values: Floats) -> Floats:
    """To fewer significant digits, which halves their text."""
    unit = 10.0 ** (_DIGITS - np.ceil(np.log10(np.abs(values) + 1e-15))).clip(0, 22)
    return np.asarray(np.rint(values * unit) / unit)


def _ignored_modifiers(sample: Sample, nuisances: Nuisances, effects: Floats) -> list[Notice]:
    """Warns where what the effects leave over follows a covariate that the rule may not use."""
    problem = EffectProblem.of(sample, nuisances, nuisances.variance)
    if problem.uses_every_covariate:
        return []
    return misfit_warnings(plug_in_equation(problem, beyond=effects), try_bends=False)
