"""E-Learning's estimating equation, in its two forms."""

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.linear.equation import Equation
from elearn.numerics.arrays import Floats
from elearn.numerics.coding import interact
from elearn.numerics.moments import Rows


def tilted(propensity: Floats, variance: Floats) -> Floats:
    """The propensity tilted toward the quieter arms, (n, K)."""
    precision = propensity / variance
    return np.asarray(precision / precision.sum(axis=1, keepdims=True))


def plug_in_equation(
    sample: Sample, propensity: Floats, arm_means: Floats, variance: Floats
) -> Equation:
    """E-Learning as weighted least squares, with a first stage for what the instrument cannot see.

    With tilt t, it regresses `y - t'arm_means` on `(e_A - t)'effects(x)`, weighted by `1 / v_A`.
    """
    weight = 1 / sample.received(variance)

    def rows(block: slice) -> Rows:
        tilt = tilted(propensity[block], variance[block])
        contrast = sample.coding[sample.arm[block]] - tilt @ sample.coding
        response = sample.outcome[block] - (tilt * arm_means[block]).sum(axis=1)
        return Rows(interact(sample.rule_terms(block), contrast), response, weight[block])

    return Equation(sample, rows)


def exact_equation(
    sample: Sample, propensity: Floats, treatment_free: Floats, variance: Floats
) -> Equation:
    """The paper's equation itself, with the instrument `(e_A - t) / v_A`.

    Its matrix is not symmetric, so it takes no penalty. It is the plug-in form's fixed point.
    """
    weight = 1 / sample.received(variance)

    def rows(block: slice) -> Rows:
        terms, codes = sample.rule_terms(block), sample.coding[sample.arm[block]]
        contrast = codes - tilted(propensity[block], variance[block]) @ sample.coding
        response = sample.outcome[block] - treatment_free[block]
        return Rows(interact(terms, codes), response, weight[block], interact(terms, contrast))

    return Equation(sample, rows)
