"""Methods that regress on the rule's terms alone, with no main effects."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from pydantic import StrictBool

from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.effects.fit import RuleFit
from elearn.effects.linear.arm_lasso import ArmLasso
from elearn.effects.linear.efficient_equation import plug_in_equation
from elearn.effects.linear.equation import Equation
from elearn.effects.linear.penalized import PenalizedEquation, lost_value
from elearn.effects.problem import EffectProblem
from elearn.errors import invalid
from elearn.methods import options
from elearn.methods.two_stage import TwoStageLearner, solved
from elearn.names import MethodName
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats
from elearn.numerics.coding import interact
from elearn.numerics.moments import Rows
from elearn.outcome_results import DeclaredOutcome


def inverse_weighted_equation(sample: Sample, nuisances: Nuisances, response: Floats) -> Equation:
    """Regresses `response` on the received arm's effect, weighted by one over its propensity."""
    weight = 1 / sample.received(nuisances.propensity.clipped)

    def rows(block: slice) -> Rows:
        columns = interact(sample.rule_terms(block), sample.coding[sample.arm[block]])
        return Rows(columns, response[block], weight[block])

    return Equation(sample, rows)


@dataclass(kw_only=True, repr=False, eq=False)
class _Direct(TwoStageLearner):
    penalty: options.Penalty = "tuned"
    criterion: options.Criterion = None

    @abstractmethod
    def _equation(self, sample: Sample, nuisances: Nuisances) -> Equation: ...

    def _penalized(self, equation: Equation) -> PenalizedEquation:
        return PenalizedEquation(equation, self.penalty, as_published=self.preset == "paper")

    def _rule(self, sample: Sample, nuisances: Nuisances) -> RuleFit:
        problem = self._penalized(self._equation(sample, nuisances))
        if self.criterion == "value":
            problem = replace(problem, loss=lost_value(problem.equation, nuisances))
        return solved(problem)


@dataclass(kw_only=True, repr=False, eq=False)
class RDLearner(_Direct):
    """RD-Learning (Meng and Qiao): inverse-probability-weighted regression of `y - mu0(x)`."""

    method: ClassVar[str] = MethodName.RD_LEARNING.value

    treatment_free: options.TreatmentFree = None

    def _equation(self, sample: Sample, nuisances: Nuisances) -> Equation:
        response = sample.outcome - nuisances.outcome.treatment_free_effect
        return inverse_weighted_equation(sample, nuisances, response)


@dataclass(kw_only=True, repr=False, eq=False)
class DLearner(_Direct):
    """D-Learning (Qi and others): regresses the vector `K y code(A)` on the covariates.

    It relies on the propensity alone, and is noisy when the outcome is far from zero.
    """

    method: ClassVar[str] = MethodName.D_LEARNING.value

    def _equation(self, sample: Sample, nuisances: Nuisances) -> Equation:
        width = sample.n_arms - 1
        weight = 1 / sample.received(nuisances.propensity.clipped)
        size = sample.n_arms * (sample.outcome - sample.origin)

        def rows(block: slice) -> Rows:
            response = size[block, None] * sample.coding[sample.arm[block]]
            columns = np.asarray(np.kron(sample.rule_terms(block), np.eye(width)), dtype=float)
            return Rows(columns, response.ravel(), np.repeat(weight[block], width))

        return Equation(sample, rows)


@dataclass(kw_only=True, repr=False, eq=False)
class ALearner(_Direct):
    """A-Learning (Murphy): regresses `y - E[y | x]` on `(A - propensity) x`.

    `E[y | x]` is the arms' fitted means, averaged by their propensities.
    """

    method: ClassVar[str] = MethodName.A_LEARNING.value
    two_arms_only: ClassVar[bool] = True

    treatment_free: options.TreatmentFree = None

    def _defaults(self) -> dict[str, Any]:
        return super()._defaults() | {"criterion": "loss"}

    def _equation(self, sample: Sample, nuisances: Nuisances) -> Equation:
        return plug_in_equation(EffectProblem.of(sample, nuisances))

    def _penalized(self, equation: Equation) -> PenalizedEquation:
        return _lasso_on_effects(equation, self.penalty)


@dataclass(kw_only=True, repr=False, eq=False)
class SubgroupLearner(_Direct):
    """Subgroup Identification (Tian and others; Chen and others): an inverse-weighted lasso.

    The augmented form first takes the treatment-free effect from the outcome.
    """

    method: ClassVar[str] = MethodName.SUBGROUP_IDENTIFICATION.value

    augmented: StrictBool = True
    treatment_free: options.TreatmentFree = None

    def _defaults(self) -> dict[str, Any]:
        defaults = super()._defaults() | {"criterion": "loss"}
        return defaults if self.augmented else defaults | {"treatment_free": None}

    def _check(self, study: Study, outcome: DeclaredOutcome, *, has_variances: bool) -> None:
        super()._check(study, outcome, has_variances=has_variances)
        if not self.augmented and self.treatment_free is not None:
            message = "subgroup_identification takes treatment_free only when it is augmented."
            raise invalid("invalid_option", message, parameter="treatment_free")

    def _equation(self, sample: Sample, nuisances: Nuisances) -> Equation:
        level = nuisances.outcome.treatment_free_effect if self.augmented else sample.origin
        return inverse_weighted_equation(sample, nuisances, sample.outcome - level)

    def _penalized(self, equation: Equation) -> PenalizedEquation:
        return _lasso_on_effects(equation, self.penalty)


def _lasso_on_effects(equation: Equation, penalty: options.Penalty) -> ArmLasso:
    """Each arm's effect is penalized but the first's, which is minus the others' sum."""
    arms = np.eye(equation.sample.n_arms)
    return ArmLasso(equation=equation, penalty=penalty, arm_columns=arms[:, 1:] - arms[:, :1])
