"""An outcome with two values. Effects are differences in risk."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from elearn.codes import Code
from elearn.data.sample import OutcomeTraits, Sample
from elearn.numerics.arrays import Floats
from elearn.results import Notice

_FEW_EVENTS = 10


@dataclass(frozen=True)
class YesNo:
    low: float
    high: float

    @classmethod
    def of(cls, outcome: Floats) -> Self | None:
        """None if the outcome has more than two values."""
        low, high = float(outcome.min()), float(outcome.max())
        return cls(low, high) if ((outcome == low) | (outcome == high)).all() else None

    @property
    def traits(self) -> OutcomeTraits:
        # With a rare event, inverse variances favour those for whom treatment hardly matters.
        return OutcomeTraits(
            bounds=(self.low, self.high), learns_variance=False, least_unexplained=0.1
        )

    def prepare(self, sample: Sample) -> Sample:
        return replace(
            sample, traits=self.traits, warnings=(*sample.warnings, *_few_events(sample))
        )


def _few_events(sample: Sample) -> Iterator[Notice]:
    is_high = sample.outcome == sample.outcome.max()
    counts = [sample.count_by_arm(rows & (sample.weight > 0)) for rows in (is_high, ~is_high)]
    for name, count in zip(sample.arms.labels, min(counts, key=sum), strict=True):
        if count < _FEW_EVENTS:
            message = (
                f"Only {count} patients on {name!r} have the rarer of the two outcomes, so its "
                "estimates and their intervals are fragile."
            )
            yield Notice(code=Code.FEW_EVENTS, message=message, treatment=name)
