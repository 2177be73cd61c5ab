"""Fits the shape that was named, or under `auto` stays linear unless the data say otherwise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from elearn.data.sample import Sample
from elearn.effects import constants
from elearn.effects.auto.blend import Losses
from elearn.effects.auto.screen import Screen, screen
from elearn.effects.description import Shape
from elearn.effects.fit import RuleFit
from elearn.effects.flexible.cross_fit import CrossFit, fit_shapes
from elearn.effects.flexible.fitting import flexible_fit, with_best_outcome
from elearn.effects.linear.rule import LinearRule
from elearn.effects.problem import EffectProblem
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats


@dataclass(frozen=True)
class Shaping:
    """With `keeps_outcome`, the treatment-free model was asked for by name, and stays."""

    sample: Sample
    nuisances: Nuisances
    keeps_outcome: bool

    def named(self, name: str) -> tuple[Nuisances, RuleFit]:
        fitted = fit_shapes(self._problem, [*dict.fromkeys(["boosted", name])])
        nuisances = self._improved(fitted["boosted"])
        shape = Shape(
            kind=name,
            reason=f'The basis "{name}" was asked for.',
            weights={name: 1.0},
            coefficients="best_linear_summary",
        )
        return nuisances, flexible_fit(self.sample, nuisances, fitted, shape, fitted[name].effects)

    def chosen(self, linear: RuleFit) -> tuple[Nuisances, RuleFit]:
        """Each fold's held-out effects take the shape that the other folds would have chosen."""
        sample = self.sample
        if sample.patients_per_arm.min() < (fewest := constants.FEWEST_TO_TELL_SHAPES):
            reason = f"An arm has under {fewest} patients, too few to tell shapes apart."
            return self.nuisances, replace(linear, shape=_linear(reason))
        assert isinstance(linear.rule, LinearRule)
        line = np.array(linear.rule.coefficients) / sample.scale
        found = screen(self._problem, line)
        worth_trying = np.inf if sample.traits.is_seldom_linear else constants.WORTH_TRYING
        if sample.traits.is_rare_harm and found.p_value >= constants.FOR_A_RARE_HARM:
            reason = "The outcome is rare, and a screen found no strong sign of curved effects."
            return self.nuisances, replace(linear, shape=_linear(reason, p_value=found.p_value))
        if found.p_value >= worth_trying:
            reason = "A screen for steps, bends and products found no sign that the effects curve."
            return self.nuisances, replace(linear, shape=_linear(reason, p_value=found.p_value))

        is_small = sample.n_rows <= constants.KERNEL_ROWS and len(line) <= constants.KERNEL_TERMS
        fitted = fit_shapes(self._problem, ["boosted", "kernel"] if is_small else ["boosted"])
        nuisances = self._improved(fitted["boosted"])
        effects = [linear.held_out, *(each.effects for each in fitted.values())]
        # The square root of the variance is a compromise: the loss still hears noisy patients.
        assert nuisances.variance is not None
        losses = Losses(EffectProblem.of(sample, nuisances, np.sqrt(nuisances.variance)), effects)

        def choice(p_value: float, without: int = -1) -> Floats:
            blend, is_better = losses.best(without)
            if p_value < (worth_trying if is_better else constants.DECISIVE):
                return blend
            return np.asarray(np.eye(len(blend))[0])

        by_fold = [choice(p, fold) for fold, p in enumerate(found.without_fold)]
        held_out = sample.folds.gather(
            lambda fold, block: np.tensordot(by_fold[fold], [each[block] for each in effects], 1)
        )
        blend = choice(found.p_value)
        shape = _described(["linear", *fitted], blend, losses, found)
        if shape.kind == "linear":
            return self.nuisances, replace(linear, held_out=held_out, shape=shape)
        return nuisances, flexible_fit(sample, nuisances, fitted, shape, held_out)

    @cached_property
    def _problem(self) -> EffectProblem:
        return EffectProblem.of(self.sample, self.nuisances, self.nuisances.variance)

    def _improved(self, cross_fit: CrossFit) -> Nuisances:
        if self.keeps_outcome:
            return self.nuisances
        return with_best_outcome(self.sample, self.nuisances, cross_fit)


def _linear(reason: str, p_value: float | None = None) -> Shape:
    return Shape(kind="linear", reason=reason, weights={"linear": 1.0}, p_value=p_value)


def _described(names: list[str], blend: Floats, losses: Losses, found: Screen) -> Shape:
    relative = dict(zip(names, map(losses.relative, np.eye(len(names))), strict=True))
    relative["blend"] = losses.relative(blend)
    p_value = "p < 0.001" if found.p_value < 0.001 else f"p = {found.p_value:.3f}"
    if found.p_value < constants.WORTH_TRYING:
        cause = f"A screen suggests that the effects {found.finding} ({p_value})."
    else:
        cause = "Effects on this kind of outcome often curve."
    if blend[0] == 1:
        reason = f"{cause} But no other shape did clearly better on held-out patients."
        return _linear(reason, found.p_value).model_copy(update={"held_out_loss": relative})
    weights = {name: share for name, share in zip(names, blend.tolist(), strict=True) if share}
    mix = " and ".join(f"{share:.0%} {name}" for name, share in weights.items())
    saved = 1 - relative["blend"]
    result = f"{saved:.1%} below" if saved >= 0.0005 else "no lower than"
    return Shape(
        kind=names[int(blend.argmax())],
        reason=f"{cause} They are {mix if len(weights) > 1 else next(iter(weights))}, with a loss "
        f"on held-out patients {result} that of straight lines.",
        weights=weights,
        coefficients="best_linear_summary",
        p_value=found.p_value,
        held_out_loss=relative,
    )
