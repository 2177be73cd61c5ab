"""From what a caller gave to one observation of an outcome for each row of the study."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from elearn.data.episodes import Episodes, row_patients
from elearn.data.given import Given, column_name
from elearn.data.observations import Observations
from elearn.errors import invalid
from elearn.numerics.arrays import Indices
from elearn.outcomes.protocol import Declaration
from elearn.results import Notice

TIME_AT_RISK = "time at risk"


class Reading(NamedTuple):
    """`observed` is for all the caller's rows."""

    observed: Observations
    asked: Declaration
    episodes: Episodes | None = None  # with a start or a landmark

    @property
    def is_count(self) -> bool:
        return self.asked.outcome_type == "count"

    def standing(self, given: Given) -> tuple[Given, list[Notice]]:
        """The data with weight only on each patient's one row, and what that left out."""
        if (episodes := self.episodes) is None:
            return given, []
        landmark, weight = self.asked.landmark, np.zeros(given.n_rows)
        if landmark is None:
            episodes.check_one_treatment(given)
        rows: Indices = episodes.standing(landmark, is_count=self.is_count)
        weight[rows] = given.weight[rows]
        notices = episodes.notices(landmark, is_count=self.is_count)
        return replace(given, sample_weight=weight), [*notices]


def read_outcome(given: Given, asked: Declaration) -> Reading:
    """Start-stop rows become a patient's first event or count, and a landmark moves the origin."""
    observed, landmark = Observations.read(given, asked.utilities), asked.landmark
    if observed.start is None and landmark is None:
        return Reading(observed, asked)
    if observed.event is None:
        what = "start" if landmark is None else "landmark"
        message = f"{what} is for a time-to-event outcome, which needs event."
        raise invalid("event_required", message, parameter=f"survival.{what}")
    by_row = np.arange(given.n_rows)
    episodes = Episodes.of(observed, by_row if observed.start is None else row_patients(given))
    if asked.outcome_type == "count" and observed.start is not None:
        if observed.exposure is not None:
            message = "With start, the exposure is the time at risk, so it cannot also be given."
            raise invalid("conflicting_options", message, parameter="exposure")
        observed = episodes.counts(landmark, asked.horizon)
        named = {"name": column_name(given.event), "unit": None, "exposure_name": TIME_AT_RISK}
        asked = replace(asked, horizon=None, measure=None, **named)  # type: ignore[arg-type]
    else:
        observed = episodes.first_events(landmark)
    if not observed.seen.any():
        when = "before the horizon" if landmark is None else f"at the landmark of {landmark:g}"
        message = f"Nobody is at risk {when}. It must be in the same units as the time."
        raise invalid("nobody_at_risk", message, parameter="survival.landmark")
    return Reading(observed, asked, episodes)
