"""Fits effects on the outcome's relative scale, and weighs them against the absolute ones."""

from dataclasses import replace

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.effects.description import Shape
from elearn.effects.fit import RuleFit
from elearn.effects.problem import EffectProblem
from elearn.effects.relative.averaging import over_non_modifiers
from elearn.effects.relative.blending import blended
from elearn.effects.relative.evidence import lead, rival_shares
from elearn.effects.relative.fitting import Fitted, fit_model
from elearn.effects.relative.hazards import ProportionalHazards
from elearn.effects.relative.likelihoods import Bernoulli, Likelihood, PseudoOutcome, QuasiPoisson
from elearn.effects.relative.modification import curved_share
from elearn.effects.relative.rule import Blend
from elearn.effects.relative.storing import stored
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats
from elearn.outcome_results import EffectScale
from elearn.outcomes.survival.steps import Steps

_MAX_TERMS = 400  # design columns times arms; the sampler's time grows with their cube
_LEAST_VARIATION = 0.5  # an amount's standard deviation over its mean; a ratio then matters
_SKEWED = 1.0  # likewise; it is the exponential distribution's
_CLEAR_LEAD = 2.0  # standard errors
_RATIOS = {"logit": "odds ratios", "log": "ratios of means", "log_hazard": "hazard ratios"}


def on_scale(
    sample: Sample, nuisances: Nuisances, absolute: RuleFit, scale: str, *, keeps_outcome: bool
) -> tuple[Nuisances, RuleFit]:
    """The fit on the `scale` asked for: `auto`, `absolute` or `relative`.

    With `keeps_outcome`, the outcome model was asked for by name, and stays among the nuisances.
    """
    if reason := _why_not(sample, scale):
        return nuisances, _as_absolute(absolute, reason)
    full = fit_model(sample, _likelihood(sample), nuisances.propensity)
    served = over_non_modifiers(full)
    means = _held_out_means(full)
    own = (means - sample.center) / sample.scale
    assert nuisances.variance is not None
    precision = 1 / sample.received(nuisances.variance)
    ahead = lead(sample, own, nuisances.outcome.held_out, precision)
    is_favourite, best = ahead > _lead_needed(sample), nuisances
    if ahead > -_CLEAR_LEAD:
        best = replace(nuisances, outcome=replace(nuisances.outcome, held_out=own))
    means = means if served is full else _held_out_means(served)

    shares = np.zeros(1 + len(sample.folds))
    if scale == "auto":
        problem = EffectProblem.of(sample, best, best.variance)
        effects = _effects(sample, means)
        if is_favourite:
            shares = rival_shares(problem, effects, absolute.held_out)
        else:
            shares = 1 - rival_shares(problem, absolute.held_out, effects)
    share, ratios = float(shares[0]), _RATIOS[served.link.kind]
    if share == 1 and (not is_favourite or best is nuisances):
        return nuisances, _as_absolute(absolute, _reason(ratios, share))

    def held_out(fold: int, rows: slice) -> Floats:
        others, link = sample.scale * absolute.held_out[rows], served.link
        return _effects(sample, blended(means[rows], others, shares[1 + fold], link.low, link.high))

    assert absolute.rule.kind in ("linear", "flexible")
    covariates = sample.encoding.covariates
    asked = covariates[: len(covariates) - sample.n_adjustments]
    rule = stored(
        served,
        best,
        Blend(rule=absolute.rule, share=share) if share else None,
        gives_levels=all(each.modifier for each in asked) and (best is not nuisances or not share),
    )
    reason = _reason(ratios, share) if scale == "auto" else f"Effects were asked for as {ratios}."
    kind = "relative" if share == 0 else "absolute" if share == 1 else "blend"
    return nuisances if keeps_outcome else best, RuleFit(
        rule=rule,
        held_out=sample.folds.gather(held_out),
        shape=_shape(absolute, ratios, share, curved_share(served.model, *served.posterior)),
        effect_scale=EffectScale(kind=kind, reason=reason),
        precision_gain=absolute.precision_gain,
        warnings=[each for each in absolute.warnings if each.code != Code.NO_INTERVALS],
    )


def _why_not(sample: Sample, scale: str) -> str | None:
    if sample.traits.link is None:
        return "This outcome has no relative scale, so effects are differences."
    if scale != "auto":
        return "The options call for differences." if scale == "absolute" else None
    if sample.design.shape[1] * sample.n_arms > _MAX_TERMS:
        return "There are too many terms to try a relative scale unasked."
    if sample.traits.kind == "numeric" and _variation(sample) < _LEAST_VARIATION:
        return "The outcome varies little beside its mean, so a ratio is much like a difference."
    return None


def _variation(sample: Sample) -> float:
    values = sample.traits.recorded.values
    return float(np.nanstd(values) / np.nanmean(values))


def _lead_needed(sample: Sample) -> float:
    """In standard errors, how much better ratios must predict to be the favourite."""
    if sample.traits.link != "log":
        return -np.inf
    # A positive number that is no count, and is not skewed like a cost, may be any measurement.
    return 1.0 if sample.traits.kind == "numeric" and _variation(sample) < _SKEWED else 0.0


def _likelihood(sample: Sample) -> Likelihood:
    traits, recorded = sample.traits, sample.traits.recorded
    values = np.nan_to_num(recorded.values)
    if not traits.has_likelihood and traits.bounds:
        share = (sample.in_units(sample.outcome) - traits.bounds[0]) / np.ptp(traits.bounds)
        noise = (
            np.ones(sample.n_rows) if traits.variance is None else sample.received(traits.variance)
        )
        return PseudoOutcome(share, noise.min() / noise, traits.bounds)
    if traits.survival and recorded.event is not None:
        horizon, measure = traits.survival.horizon, traits.survival.measure
        steps = Steps.of(np.where(recorded.seen, values, horizon), recorded.event, horizon)
        return ProportionalHazards(steps, sample.arm, sample.coding, horizon, measure)
    if traits.link == "logit" and traits.bounds:
        return Bernoulli((values == traits.bounds[1]).astype(float), traits.bounds)
    exposure = np.ones(sample.n_rows) if recorded.exposure is None else recorded.exposure
    typical = sample.mean(values, recorded.seen) / sample.mean(exposure, recorded.seen)
    return QuasiPoisson(values, np.nan_to_num(exposure, nan=1.0), float(typical))


def _held_out_means(fitted: Fitted) -> Floats:
    def means(fold: int, rows: slice) -> Floats:
        coefficients, link = fitted.without_fold[fold]
        return link(fitted.model.predictors(rows, coefficients))[0]

    return fitted.model.sample.folds.gather(means)


def _effects(sample: Sample, means: Floats) -> Floats:
    """In the sample's standard units."""
    return np.asarray((means - means.mean(axis=1, keepdims=True)) / sample.scale)


def _as_absolute(fit: RuleFit, reason: str) -> RuleFit:
    return replace(fit, effect_scale=EffectScale(kind="absolute", reason=reason))


def _reason(ratios: str, share: float) -> str:
    if share == 0:
        return (
            f"Effects are modelled as {ratios}, so their size follows a patient's baseline. "
            "Modelling differences did not do clearly better on held-out patients."
        )
    if share == 1:
        return f"Effects are modelled as differences. Held-out patients did not favour {ratios}."
    return (
        f"Held-out patients favoured a blend: {1 - share:.0%} from {ratios}, and {share:.0%} from "
        "differences."
    )


def _shape(absolute: RuleFit, ratios: str, share: float, curved: float) -> Shape:
    shape = absolute.described_shape("linear")
    weights = {name: share * part for name, part in shape.weights.items() if share}
    for name, part in (("linear", 1 - curved), ("spline", curved)):
        if part and share < 1:
            weights[name] = weights.get(name, 0.0) + (1 - share) * part
    own = (
        f"Bends, steps and products make {curved:.0%} of the variation in the log {ratios}."
        if curved
        else f"The log {ratios} are linear, and bend only as far as the data show."
    )
    return Shape(
        kind=max(weights, key=weights.__getitem__),
        reason=" ".join([own] * (share < 1) + [shape.reason] * (share > 0)),
        weights=weights,
        coefficients="best_linear_summary",
        p_value=shape.p_value,
        held_out_loss=shape.held_out_loss if share else None,
    )
