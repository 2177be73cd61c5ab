"""Tells which kind of outcome a study has."""

import numpy as np

from elearn.data.study import Study
from elearn.outcomes.missing import PartlyMissing
from elearn.outcomes.numeric import Numeric
from elearn.outcomes.protocol import OutcomeType
from elearn.outcomes.survival.time_to_event import TimeToEvent
from elearn.outcomes.yes_no import YesNo
from elearn.survival_results import Measure


def outcome_type(
    study: Study, horizon: float | None = None, measure: Measure | None = None
) -> OutcomeType:
    """Raises if the outcome cannot be used. Fits nothing."""
    seen = ~np.isnan(study.outcome)
    kind = TimeToEvent.of(study, horizon, measure) or YesNo.of(study.outcome[seen]) or Numeric()
    return kind if seen.all() else PartlyMissing(study, kind)
