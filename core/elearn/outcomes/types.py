"""Tells which kind of outcome a study has."""

from typing import Protocol

from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.outcomes.numeric import Numeric
from elearn.outcomes.yes_no import YesNo


class OutcomeType(Protocol):
    def prepare(self, sample: Sample) -> Sample:
        """The sample to fit: with this kind's traits and warnings, transformed if need be."""


def outcome_type(study: Study) -> OutcomeType:
    """Raises if the outcome cannot be used. Fits nothing."""
    return YesNo.of(study.outcome) or Numeric()
