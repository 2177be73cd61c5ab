"""What every shape of rule can do, once it is stored."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

from elearn.data.sample import Sample
from elearn.features.schema import Term
from elearn.numerics.arrays import Floats, Indices


class Spread(NamedTuple):
    """The effects (n, K) that intervals are centred on, and their covariance (n, K, K)."""

    center: Floats
    covariance: Floats


class Frame(NamedTuple):
    """What a stored rule is read against."""

    terms: Sequence[Term]
    n_covariates: int
    n_arms: int
    sign: float  # 1 where higher is better, -1 where lower is

    @classmethod
    def of(cls, sample: Sample) -> Self:
        encoding, sign = sample.encoding, 1.0 if sample.scale > 0 else -1.0
        return cls(encoding.terms, len(encoding.covariates), sample.n_arms, sign)


class Rule(Protocol):
    """A stored rule in arrays. A row's numbers do not depend on the other rows."""

    degrees_of_freedom: int  # 0 without intervals

    def scores(self, design: Floats) -> Floats:
        """(n, K) in the outcome's units and sign: the effects, or whatever else ranks the arms."""


class EffectRule(Rule, Protocol):
    """A rule whose scores are effects."""

    def spread(self, design: Floats) -> Spread:
        """Only with `degrees_of_freedom`."""

    def mean_spread(self, designs: Floats) -> Spread:
        """The same for each group's mean effects, from (groups, rows, design columns)."""

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        """(n, 1 + covariates): parts that sum to the first arm's effect less the second's.

        The average patient's part comes first.
        """
