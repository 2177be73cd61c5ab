"""The lasso on each arm's own coefficients, where E-Learning's penalty groups the arms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elearn.effects.linear.penalized import PenalizedEquation, Solution
from elearn.numerics.arrays import Floats
from elearn.numerics.group_lasso import GroupLasso, Groups
from elearn.numerics.moments import Moments, leave_each_out, total
from elearn.numerics.tuning import Grid, cross_validate


@dataclass(frozen=True, kw_only=True)
class ArmLasso(PenalizedEquation):
    """Penalizes the coefficients of `term * arm_columns[A]`, each scaled to unit size.

    `arm_columns` is (K, K - 1). A covariate's curves stay in one group with it. Where the equation
    has main effects, they take up whatever the arms' columns have in common.
    """

    arm_columns: Floats

    def solve(self, folds: Sequence[int]) -> Solution:
        if self.penalty is None:
            return super().solve(folds)
        moments, groups, change = [self._moments[fold] for fold in folds], self._runs, self._change

        def loss(index: int, path: Floats) -> Floats:
            if self.loss is None:
                return moments[index].loss(path)
            return self.loss(folds[index], path @ change.T)

        strength = self.penalty
        if strength == "tuned":
            solvers = [GroupLasso(each, groups) for each in leave_each_out(moments)]
            grid = Grid(stop_early=self.loss is None)
            strength = cross_validate(solvers, [groups] * len(solvers), loss, grid).strength
        whole = GroupLasso(total(moments), groups)
        return Solution(change @ whole.solve(strength), strength, whole.converged)

    @cached_property
    def _change(self) -> Floats:
        """From the penalized coefficients, arm by arm and then main effects, to the equation's."""
        equation, sample = self.equation, self.equation.sample
        n_terms, size = equation.rule_shape[0], equation.rule_size
        change = np.eye(len(equation.moments[0].cross))
        unit_columns = self.arm_columns / np.sqrt(sample.arm_shares @ self.arm_columns**2)
        for index, column in enumerate(unit_columns.T):
            own = np.arange(index * n_terms, (index + 1) * n_terms)
            change[:size, own] = np.kron(np.eye(n_terms), (column @ sample.coding)[:, None])
            if len(change) > size:
                change[size + sample.encoding.rule_columns, own] = column.mean()
        return change

    @cached_property
    def _moments(self) -> list[Moments]:
        change = self._change
        return [
            Moments(change.T @ each.gram @ change, each.cross @ change, each.square, each.weight)
            for each in self.equation.moments
        ]

    @cached_property
    def _runs(self) -> Groups:
        sample = self.equation.sample
        terms = sample.family_sizes(sample.encoding.rule_columns)
        sizes = [*terms] * (sample.n_arms - 1)
        weights = [float(self.as_published), *np.sqrt(terms[1:])] * (sample.n_arms - 1)
        if (main := self.nuisance_groups) is None:
            return Groups.of(sizes, weights)
        return Groups.of([*sizes, *main.sizes], [*weights, *main.weights])
