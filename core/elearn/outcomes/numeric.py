"""A measurement, an amount or a utility, which is fitted as it stands."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.outcome_results import DeclaredOutcome
from elearn.outcomes.protocol import Declaration


@dataclass(frozen=True)
class Numeric:
    declared: DeclaredOutcome

    @staticmethod
    def suits(recorded: Observations, asked: Declaration) -> bool:
        return True

    @classmethod
    def of(cls, study: Study, recorded: Observations, asked: Declaration) -> Self:
        if asked.utilities:
            worth = asked.utilities.values()
            return cls(asked.declare("numeric", bounds=(min(worth), max(worth))))
        is_amount = np.nanmin(recorded.values) >= 0
        return cls(asked.declare("numeric", link="log" if is_amount else None))

    def prepare(self, sample: Sample) -> Sample:
        return sample
