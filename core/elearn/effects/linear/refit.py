"""The unpenalized solution, which gives a linear rule its intervals."""

from dataclasses import dataclass

from elearn.numerics.arrays import Floats


@dataclass(frozen=True)
class Refit:
    """The rule's coefficients (rule terms, K - 1), and the covariance of their flattening."""

    coefficients: Floats
    covariance: Floats
    degrees_of_freedom: int
