"""E-Learning's estimating equation, in its two forms."""

from elearn.effects.linear.equation import Equation
from elearn.effects.problem import EffectProblem
from elearn.numerics.coding import interact
from elearn.numerics.moments import Rows


def plug_in_equation(problem: EffectProblem) -> Equation:
    """Weighted least squares, with a first stage for what the instrument cannot see."""
    sample = problem.sample

    def rows(block: slice) -> Rows:
        columns = interact(sample.rule_terms(block), problem.contrast(block))
        return Rows(columns, problem.response(block), problem.precision[block])

    return Equation(sample, rows)


def exact_equation(problem: EffectProblem) -> Equation:
    """The paper's equation itself, with the instrument `(e_A - t) / v_A`.

    Its matrix is not symmetric, so it takes no penalty. It is the plug-in form's fixed point.
    """
    sample = problem.sample

    def rows(block: slice) -> Rows:
        terms, codes = sample.rule_terms(block), sample.coding[sample.arm[block]]
        response = sample.outcome[block] - problem.arm_means[block].mean(axis=1)
        instruments = interact(terms, problem.contrast(block))
        return Rows(interact(terms, codes), response, problem.precision[block], instruments)

    return Equation(sample, rows)
