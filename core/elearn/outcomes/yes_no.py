"""An outcome with two values. Effects are differences in risk."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.codes import Code
from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.errors import invalid
from elearn.numerics.arrays import Floats
from elearn.outcome_results import DeclaredOutcome
from elearn.outcomes.protocol import Declaration
from elearn.results import Notice

_FEW_EVENTS = 10  # the usual least for a normal approximation to a binomial count
# With a rare event, inverse variances favour those for whom treatment hardly matters.
YES_NO_TRAITS = {"learns_variance": False, "least_unexplained": 0.1}


def has_two_values(values: Floats) -> bool:
    """Not counting NaN."""
    return not ((values > np.nanmin(values)) & (values < np.nanmax(values))).any()


@dataclass(frozen=True)
class YesNo:
    declared: DeclaredOutcome

    @staticmethod
    def suits(recorded: Observations, asked: Declaration) -> bool:
        return recorded.exposure is None and has_two_values(recorded.values)

    @classmethod
    def of(cls, study: Study, recorded: Observations, asked: Declaration) -> Self:
        values = recorded.values[recorded.seen]
        if not has_two_values(values):
            message = (
                f"A binary outcome has two values, but this has {len(np.unique(values)):,}. Recode "
                "it, give each level a number in utilities, or choose another outcome_type."
            )
            raise invalid("outcome_not_binary", message, parameter="outcome_type")
        return cls(asked.declare("binary", bounds=(values.min(), values.max()), link="logit"))

    def prepare(self, sample: Sample) -> Sample:
        return sample.with_traits(**YES_NO_TRAITS).warned(_few_events(sample))


def _few_events(sample: Sample) -> Iterator[Notice]:
    values = sample.traits.recorded.values
    is_high = values == np.nanmax(values)
    counts = [sample.count_by_arm(rows & (sample.weight > 0)) for rows in (is_high, ~is_high)]
    for name, count in zip(sample.arms.labels, min(counts, key=sum), strict=True):
        if count < _FEW_EVENTS:
            message = (
                f"Only {count} patients on {name!r} have the rarer of the two outcomes, so its "
                "estimates and their intervals are fragile."
            )
            yield Notice(code=Code.FEW_EVENTS, message=message, treatment=name)
