"""A figure with its interval."""

from typing import Self

from elearn.numerics.records import Record


class Estimate(Record):
    """An estimate with its 95% interval."""

    estimate: float
    ci_low: float
    ci_high: float

    @classmethod
    def around(cls, estimate: float, reach: float) -> Self:
        return cls(estimate=estimate, ci_low=estimate - reach, ci_high=estimate + reach)
