"""E-Learning's estimating equation, in its two forms."""

from elearn.effects.linear.equation import Equation
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats
from elearn.numerics.coding import interact
from elearn.numerics.moments import Rows


def plug_in_equation(problem: EffectProblem, beyond: Floats | None = None) -> Equation:
    """Weighted least squares, with a first stage for what the instrument cannot see.

    With `beyond` (n, K), it is the equation for what those effects leave over.
    """
    sample = problem.sample

    def rows(block: slice) -> Rows:
        contrast, response = problem.contrast(block), problem.response(block)
        if beyond is not None:
            response = response - (beyond[block] @ sample.coding * contrast).sum(axis=1)
        return Rows(
            interact(sample.rule_terms(block), contrast), response, problem.precision[block]
        )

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
