"""What a kind of outcome provides."""

from typing import Protocol

from elearn.data.sample import Sample


class OutcomeType(Protocol):
    def prepare(self, sample: Sample) -> Sample:
        """The sample to fit: with this kind's traits and warnings, transformed if need be.

        A row of no weight has no outcome, and holds an arbitrary one.
        """
