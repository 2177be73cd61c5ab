"""Solves an estimating equation under a group-lasso penalty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from elearn.codes import Code
from elearn.effects.fit import RuleFit
from elearn.effects.linear.equation import Equation
from elearn.effects.linear.misfit import misfit_warnings
from elearn.effects.linear.rule import LinearRule
from elearn.effects.linear.sandwich import TooFewRowsError, sandwich
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats
from elearn.numerics.group_lasso import GroupLasso, Groups
from elearn.numerics.moments import leave_each_out, total
from elearn.numerics.tuning import Grid, HeldOutLoss, cross_validate, cross_validate_adaptive
from elearn.results import Notice

Penalty = Literal["tuned"] | float | None

_VALUE_ROWS = 100_000
_PAPER_RIDGE = 1e-3


class Solution(NamedTuple):
    coefficients: Floats
    strength: float | None
    converged: bool = True


@dataclass(frozen=True)
class PenalizedEquation:
    """An equation with a penalty. Without a `loss`, tuning uses the equation's own."""

    equation: Equation
    penalty: Penalty
    as_published: bool = False
    loss: HeldOutLoss | None = None
    nuisance_groups: Groups | None = None

    def fit(self, *, try_bends: bool = True) -> RuleFit:
        """The rule from all rows, with its intervals and its held-out twins."""
        equation, sample = self.equation, self.equation.sample
        everything = range(len(equation.moments))
        # The last task leaves out no fold.
        *without, whole = sample.folds.map(
            lambda left_out: self.solve([fold for fold in everything if fold != left_out]),
            len(everything) + 1,
        )
        refit = None
        try:
            refit = sandwich(equation)
            warnings = misfit_warnings(equation, try_bends=try_bends)
        except TooFewRowsError as reason:
            warnings = [Notice(code=Code.NO_INTERVALS, message=str(reason))]
        if not whole.converged:
            message = "The solver did not fully converge; some covariates may be nearly collinear."
            warnings.append(Notice(code=Code.NOT_CONVERGED, message=message))
        return RuleFit(
            rule=LinearRule.of(sample, equation.rule(whole.coefficients), whole.strength, refit),
            held_out=self.held_out_effects([each.coefficients for each in without]),
            refit=refit,
            warnings=warnings,
        )

    def held_out_effects(self, by_fold: Sequence[Floats]) -> Floats:
        """(n, K), from each fold's own coefficients."""
        sample = self.equation.sample
        per_arm = self.equation.rule(np.array(by_fold)) @ sample.coding.T
        return sample.folds.gather(lambda fold, block: sample.rule_terms(block) @ per_arm[fold])

    def cross_fitted_effects(self) -> Floats:
        """(n, K) effects fitted without each row's fold, at one strength tuned on all of them."""
        moments = self.equation.moments
        strength = self.solve(range(len(moments))).strength
        if strength is None:
            return self.held_out_effects([each.solve() for each in leave_each_out(moments)])
        solvers = [GroupLasso(each, self._groups, self._ridge) for each in leave_each_out(moments)]
        return self.held_out_effects([solver.solve(strength) for solver in solvers])

    def solve(self, folds: Sequence[int]) -> Solution:
        """Tune and fit on these folds alone."""
        moments = [self.equation.moments[fold] for fold in folds]
        if self.penalty is None:
            return Solution(total(moments).solve(), None)
        groups = self._groups
        whole = GroupLasso(total(moments), groups, self._ridge)
        if self.penalty != "tuned":
            return Solution(whole.solve(self.penalty), self.penalty, whole.converged)

        def loss(index: int, path: Floats) -> Floats:
            return self.loss(folds[index], path) if self.loss else moments[index].loss(path)

        solvers = [GroupLasso(each, groups, self._ridge) for each in leave_each_out(moments)]
        grid = Grid(stop_early=self.loss is None)
        if self.as_published:
            strength = cross_validate(solvers, [groups] * len(solvers), loss, grid).strength
            return Solution(whole.solve(strength), strength, whole.converged)
        plain, adaptive = cross_validate_adaptive(solvers, loss, grid)
        coefficients = whole.solve(plain.strength)
        if plain.loss <= adaptive.loss:
            return Solution(coefficients, plain.strength, whole.converged)
        whole = GroupLasso(total(moments), groups.adapted(coefficients))
        return Solution(whole.solve(adaptive.strength), adaptive.strength, whole.converged)

    @property
    def _ridge(self) -> float:
        return _PAPER_RIDGE if self.as_published else 0.0

    @property
    def _groups(self) -> Groups:
        """A covariate's terms for all arms enter or leave the rule together."""
        sample = self.equation.sample
        terms = sample.family_sizes(sample.encoding.rule_columns)
        sizes = [*terms * (sample.n_arms - 1)]
        weights = [float(self.as_published), *np.sqrt(terms[1:])]
        if (extra := self.nuisance_groups) is None:
            return Groups.of(sizes, weights)
        return Groups.of([*sizes, *extra.sizes], [*weights, *extra.weights])


def lost_value(equation: Equation, nuisances: Nuisances) -> Callable[[int, Floats], Floats]:
    """The paper's criterion: minus the inverse-probability-weighted value, on `y - mu0`."""
    sample = equation.sample
    centered = sample.outcome - nuisances.outcome.treatment_free_effect
    reward = sample.weight * centered / sample.received(nuisances.propensity.clipped)

    def loss(fold: int, path: Floats) -> Floats:
        per_arm = equation.rule(path) @ sample.coding.T
        value = np.zeros(len(path))
        for block in sample.folds.blocks(fold, _VALUE_ROWS):
            scores = sample.rule_terms(block) @ per_arm
            is_best = scores == scores.max(axis=2, keepdims=True)
            follows = is_best[:, np.arange(scores.shape[1]), sample.arm[block]]
            value += (follows / is_best.sum(axis=2)) @ reward[block]  # ties share the patient
        return -value

    return loss
