"""A linear estimating equation for a rule's coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats
from elearn.numerics.moments import Moments, Rows


@dataclass(frozen=True)
class Equation:
    """`unweighed(block)` gives the same number of consecutive rows for each row of the sample.

    The first coefficients are the rule's: (rule terms, K - 1), flattened, with effects
    `terms @ B @ coding'`. Any that follow are nuisance coefficients, fitted jointly.
    """

    sample: Sample
    unweighed: Callable[[slice], Rows]

    def rows(self, block: slice) -> Rows:
        """Under the sampling weights."""
        return self.sample.weighed(self.unweighed(block), block)

    @cached_property
    def moments(self) -> list[Moments]:
        return self.sample.moments(self.unweighed)

    @property
    def rule_shape(self) -> tuple[int, int]:
        return len(self.sample.encoding.rule_columns), self.sample.n_arms - 1

    @property
    def rule_size(self) -> int:
        return self.rule_shape[0] * self.rule_shape[1]

    def rule(self, coefficients: Floats) -> Floats:
        """The rule's part of (..., d), as (..., rule terms, K - 1)."""
        return coefficients[..., : self.rule_size].reshape(
            *coefficients.shape[:-1], *self.rule_shape
        )
