"""Start-stop rows and landmarks: from the caller's rows to one follow-up for each patient."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from elearn.codes import Code
from elearn.data.given import Given
from elearn.data.inputs import factorize
from elearn.data.observations import Observations
from elearn.data.study import rows_renumbered
from elearn.data.weights import kept_rows
from elearn.errors import invalid
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.results import Notice

_ROUNDING = 1e-9  # of the longest time: one row's stop and the next's start may differ by this


@dataclass(frozen=True)
class Episodes:
    """An outcome's rows that have a time, in order of patient and then of time."""

    observed: Observations  # for all the caller's rows, like `patients`
    patients: Indices
    rows: Indices
    start: Floats  # like the rest, for `rows`
    stop: Floats
    is_first: Mask  # of its patient
    follows_gap: Mask

    @classmethod
    def of(cls, observed: Observations, patients: Indices) -> Self:
        """Without a start, every row begins at zero."""
        rows = np.flatnonzero(observed.seen)
        stop = observed.values[rows]
        start = np.zeros(len(rows)) if observed.start is None else observed.start[rows]
        if observed.start is not None:
            _refuse(rows, start < 0, "negative_time", "The start is negative", "")
            advice = " Both must count from the start of treatment, in one unit."
            _refuse(rows, stop < start, "stop_before_start", "The time is before its start", advice)
        order = np.lexsort((stop, start, patients[rows]))
        rows, start, stop = rows[order], start[order], stop[order]
        is_first = np.diff(patients[rows], prepend=-1) != 0
        gap, rounding = np.where(is_first, 0.0, start - np.roll(stop, 1)), _ROUNDING * stop.max()
        _refuse(
            rows,
            gap < -rounding,
            "overlapping_intervals",
            "The interval from start to stop overlaps another of the same patient",
            " Keep one kind of row for each patient and period.",
        )
        return cls(observed, patients, rows, start, stop, is_first, gap > rounding)

    def check_one_treatment(self, given: Given) -> None:
        with rows_renumbered(np.sort(self.rows)):
            own = kept_rows(given.treatment, self.observed.seen, "treatment")
            arm = factorize(own, len(self.rows), "treatment")[1]
        arm = arm[np.searchsorted(np.sort(self.rows), self.rows)]
        _refuse(
            self.rows,
            ~self.is_first & (arm != np.roll(arm, 1)),
            "treatment_changes",
            "The treatment differs from that of the patient's previous interval",
            " Set a landmark, which compares patients by the treatment that they had by then.",
            parameter="survival.landmark",
        )

    def standing(self, landmark: float | None, *, is_count: bool) -> Indices:
        """The rows that give each patient's treatment and covariates: the first or the landmark's.

        A patient without any time has a row too, whose outcome is missing.
        """
        is_chosen = self._opening(landmark, is_count=is_count)
        untimed = np.flatnonzero(~np.isin(self.patients, self.patients[self.rows]))
        firsts = np.unique(self.patients[untimed], return_index=True)[1]
        return np.sort(np.append(self.rows[is_chosen], untimed[firsts]))

    def first_events(self, landmark: float | None) -> Observations:
        """On each of a patient's rows: the time to the first event, gap or last contact."""
        observed, origin = self.observed, landmark or 0.0
        opening = np.flatnonzero(self._opening(landmark, is_count=False))
        breaks = np.roll(self.is_first | self.follows_gap, -1)
        endings = np.flatnonzero(observed.ended[self.rows] | breaks)
        last = self.rows[endings[np.searchsorted(endings, opening)]]
        source = self._by_row(last, opening, -1)
        own, is_known = observed.take(source), source >= 0
        assert own.event is not None
        entry = self._by_row(self.start[opening], opening, 0.0) * (landmark is None)
        return replace(
            own,
            values=np.where(is_known, own.values - origin, np.nan),
            event=own.event & is_known,
            competing=None if own.competing is None else own.competing * is_known,
            start=entry if entry.any() else None,
        )

    def counts(self, landmark: float | None, horizon: float | None) -> Observations:
        """On each of a patient's rows: the events up to the horizon, and the time at risk."""
        assert self.observed.event is not None
        origin, patient = landmark or 0.0, np.cumsum(self.is_first) - 1
        end = origin + (horizon or np.inf)
        in_time = (self.stop <= end) & (landmark is None or self.stop > origin)
        count = np.bincount(patient, self.observed.event[self.rows] & in_time)
        exposure = np.bincount(patient, self.stop.clip(origin, end) - self.start.clip(origin, end))
        opening = np.flatnonzero(self._opening(landmark, is_count=True) & (exposure[patient] > 0))
        values, at_risk = (
            self._by_row(each[patient[opening]], opening, np.nan) for each in (count, exposure)
        )
        return Observations(values, exposure=at_risk, durations=self.observed.durations)

    def notices(self, landmark: float | None, *, is_count: bool) -> Iterator[Notice]:
        if landmark is not None:
            n_kept, n_all = self._opening(landmark, is_count=is_count).sum(), self.is_first.sum()
            message = (
                f"Of {n_all:,} patients, {n_kept:,} were at risk at the landmark of {landmark:g}. "
                "Results speak for those, by the treatment that they had then, whatever came "
                "later. Times and the horizon count from the landmark."
            )
            yield Notice(code=Code.LANDMARK_APPLIED, message=message)
        untimed = self.patients[~self.observed.seen]
        broken = np.union1d(
            self.patients[self.rows[self.follows_gap]],
            np.intersect1d(untimed, self.patients[self.rows]),
        )
        if len(broken):
            handled = "Gaps are not time at risk" if is_count else "Follow-up ends at the first gap"
            message = (
                f"{len(broken):,} of {self.is_first.sum():,} patients have a gap between their "
                f"intervals, or one with a blank time or status. {handled}."
            )
            yield Notice(code=Code.FOLLOW_UP_GAPS, message=message)

    def _opening(self, landmark: float | None, *, is_count: bool) -> Mask:
        """Each patient's first interval, or else the one in which they pass the landmark."""
        if landmark is None:
            return self.is_first
        holds = (self.start <= landmark) & (landmark < self.stop)
        ended = self.observed.ended[self.rows] & (not is_count)
        before: Indices = np.cumsum(ended) - ended
        return np.asarray(holds & (before == before[self.is_first][np.cumsum(self.is_first) - 1]))

    def _by_row(self, values: np.ndarray, intervals: Indices, default: float) -> np.ndarray:
        """From one interval of each of some patients, to all the caller's rows."""
        by_patient = np.full(len(self.patients) + 1, default)
        by_patient[self.patients[self.rows[intervals]]] = values
        return np.asarray(by_patient[self.patients])


def row_patients(given: Given) -> Indices:
    """A number for each row's patient. A row of no weight is nobody else's."""
    enrolled, patients = given.weight > 0, np.arange(given.n_rows)
    if given.patient_id is not None:
        rows = np.flatnonzero(enrolled)
        with rows_renumbered(rows):
            own = kept_rows(given.patient_id, enrolled, "patient_id")
            number = factorize(own, len(rows), "patient_id")[1]
        patients[rows] = rows[np.unique(number, return_index=True)[1]][number]
    return patients


def _refuse(
    rows: Indices, wrong: Mask, code: str, what: str, advice: str, parameter: str = "survival.start"
) -> None:
    if count := int(wrong.sum()):
        message = f"{what} in {count:,} row{'s' * (count > 1)}.{advice}"
        raise invalid(code, message, parameter=parameter, row=int(rows[wrong].min()))
