"""A covariate from the latest of a patient's Observations."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from elearn_service.records.binding import Measurement
from elearn_service.records.fhir.bundles import Listing
from elearn_service.records.fhir.moments import Moment, latest
from elearn_service.records.fhir.parsing import parse
from elearn_service.records.fhir.resources import Coded, Observation, Result
from elearn_service.records.gaps import GapError, some_of
from elearn_service.records.readings import Reading
from elearn_service.records.results import read_result

_FINAL = ("final", "amended", "corrected")
_WITHDRAWN = ("cancelled", "entered-in-error")
_TIME_ZONES = timedelta(days=1)  # the sender's today may be our tomorrow
_ROUNDING = 0.02  # between one result's reports in two units
_MOST_UNITS = 5  # of one result, since each new unit takes milliseconds to read


class _Candidate(NamedTuple):
    result: Result
    moment: Moment
    is_modified: bool


def read_observation(source: Measurement, listing: Listing, today: date) -> Reading:
    """If the latest result cannot be used, no older one takes its place."""
    wanted = source.wanted.codes
    observed = [each for codes, each in listing.read(_by_codes) if not wanted.isdisjoint(codes)]
    if faults := [each for each in observed if isinstance(each, GapError)]:
        raise faults[0]
    own = [each for each in observed if isinstance(each, Observation) and _stands(each)]
    candidates, passed_over = _candidates(source, own, today)
    moments = [each.moment for each in candidates]
    newest = latest(moments) if moments else set()
    if (gap := listing.gap) and (
        listing.failure or listing.is_unsorted or not _shows_the_latest(moments, newest)
    ):
        raise gap
    if not candidates:
        reasons = some_of([reason for reason, _ in passed_over])
        raise GapError(
            "absent", f"no usable result: {reasons}" if reasons else "no result on record"
        )
    chosen = [each for each in candidates if each.moment in newest]
    if any(each.is_modified for each in chosen):
        raise GapError("modified", "the latest result carries a modifier that is not understood")
    moment = min(newest, key=lambda each: each.first_day)
    limit = source.max_age_days
    if limit is not None and (today - moment.first_day).days > limit:
        raise GapError("stale", f"the latest result, of {moment.text}, is over {limit} days old")
    reading = _agreed(source, [each.result for each in chosen], moment)
    later = [why for why, when in passed_over if when is None or when.last_day >= moment.first_day]
    notes = [f"passed over: {some_of(later)}"] if later else []
    return Reading(reading.value, reading.unit, moment.text, reading.notes + notes)


def _by_codes(listing: Listing) -> Iterator[tuple[list[str], Observation | GapError]]:
    """A fault matters only to the covariates that look for that result's codes."""
    for entry in listing.of_kind("Observation"):
        if entry.is_match:
            try:
                observation = parse(Observation, entry.resource)
            except GapError as gap:
                yield parse(Coded, entry.resource).codes, gap.with_traceback(None)
            else:
                yield observation.codes, observation


def _stands(observation: Observation) -> bool:
    """One with a `focus` is about something other than the patient, such as a fetus."""
    return not observation.focus and observation.status not in _WITHDRAWN


def _candidates(
    source: Measurement, observed: list[Observation], today: date
) -> tuple[list[_Candidate], list[tuple[str, Moment | None]]]:
    candidates: list[_Candidate] = []
    passed_over: list[tuple[str, Moment | None]] = []
    wanted = source.wanted.codes
    for observation in observed:
        results: list[Result] = [observation]
        if observation.component:
            parts = (observation, *observation.component)
            results = [each for each in parts if not wanted.isdisjoint(each.code.codes)]
        moment = observation.moment
        if moment is None:
            passed_over.append(("one has no date", None))
        elif moment.first_day - today > _TIME_ZONES:
            passed_over.append((f"one is dated in the future, {moment.text}", moment))
        elif observation.status not in _FINAL:
            passed_over.append((f"that of {moment.text} is not final", moment))
        elif not (valued := [each for each in results if each.has_value]):
            passed_over.append((f"that of {moment.text} has no value", moment))
        else:
            candidates += (
                _Candidate(each, moment, each.is_modified or observation.is_modified)
                for each in valued
            )
    return candidates, passed_over


def _shows_the_latest(moments: list[Moment], newest: set[Moment]) -> bool:
    """A first page does if it runs from new to old, and goes on past the newest results."""
    is_sorted = all(newer in latest([newer, older]) for newer, older in pairwise(moments))
    return is_sorted and bool(moments) and moments[-1] not in newest


def _agreed(source: Measurement, results: list[Result], moment: Moment) -> Reading:
    """Of results that share a time, the one that needed no conversion."""
    if len({each.value_quantity.code for each in results if each.value_quantity}) > _MOST_UNITS:
        raise GapError("conflict", f"the latest results, of {moment.text}, are in too many units")
    readings = [read_result(source, each) for each in results]
    first = min(readings, key=lambda each: len(each.notes))
    for other in readings:
        if isinstance(first.value, float) and isinstance(other.value, float):
            tolerance = _ROUNDING if other.notes and not first.notes else 1e-9
            agrees = math.isclose(first.value, other.value, rel_tol=tolerance)
        else:
            agrees = first.value == other.value
        if not agrees:
            values = some_of([each.shown for each in readings])
            raise GapError("conflict", f"the latest results, of {moment.text}, conflict: {values}")
    return first
