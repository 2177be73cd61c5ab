"""Puts each other outcome on the main one's study, checked. Fits nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from elearn.data.episodes import row_patients
from elearn.data.given import Given, column_name
from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.display import Label
from elearn.errors import blaming_outcome, invalid
from elearn.methods.others.declared import COLUMNS, Entry
from elearn.methods.prepared import PreparedStudy
from elearn.numerics.arrays import Indices
from elearn.outcomes.outcome import Outcome
from elearn.outcomes.protocol import Declaration
from elearn.outcomes.reading import Reading, read_outcome

_RARE = 0.25  # a convention: the risk below which an outcome is fitted more sparingly


@dataclass(frozen=True)
class Other:
    """Its study is the main outcome's, or that and the rows which lack only the main outcome."""

    name: str
    prepared: PreparedStudy
    outcome: Outcome
    tradeoff: float = 0.0
    options: dict[str, Any] = field(default_factory=dict)  # of the learner, for this outcome
    is_competing: bool = False

    def sample(self, main: Sample) -> Sample:
        """With the main sample's terms, and its weights for those who did not live to enter."""
        rows = replace(self.prepared.rows, encoding=main.encoding, warnings=())
        has_own_entry = self.outcome.recorded.start is not None and not self.is_competing
        if rows.study is main.study and not has_own_entry:
            rows = replace(rows, weight=main.weight)
        sample = self.outcome.on(rows).with_traits(is_main=False)
        if (ends := sample.traits.risk_ends) is None:
            return sample
        risk = (sample.in_units(sample.mean(sample.outcome)) - ends[0]) / (ends[1] - ends[0])
        return sample.with_traits(is_rare_harm=bool(abs(risk - 0.5) > 0.5 - _RARE))


def read_others(
    entries: Sequence[Entry], given: Given, prepared: PreparedStudy, main: Outcome
) -> list[Other]:
    """`given` is as the caller passed it, before any start-stop rows were collapsed."""
    if not entries:
        return []
    readings = []
    for at, entry in enumerate(entries):
        with blaming_outcome(at, entry.name):
            readings.append(_read(entry, given, main))
    wider = prepared
    # Without its follow-up, a late entrant cannot be weighted for having survived to enter.
    if main.recorded.start is None:
        wider = prepared.widened(np.any([each.observed.seen for each in readings], axis=0))
    further = np.setdiff1d(wider.study.source_rows, prepared.study.source_rows)
    others = []
    for at, (entry, (observed, asked, _)) in enumerate(zip(entries, readings, strict=True)):
        own = wider if observed.seen[further].any() else prepared
        with blaming_outcome(at, entry.name):
            outcome = Outcome.of(own.study, observed, asked)
        options = entry.model_dump(include={"outcome_type", "effect_scale"})
        others.append(Other(entry.name, own, outcome, entry.tradeoff, options))
    return others


def competing_causes(prepared: PreparedStudy, main: Outcome, taken: Sequence[Other]) -> list[Other]:
    """Each cause's risk by the horizon, unless another outcome already goes by its name."""
    names = {each.name for each in taken}
    return [
        Other(name, prepared, cause, is_competing=True)
        for cause in main.competing_risks()
        if (name := str(cause.declared.name)) not in names
    ]


def _read(entry: Entry, given: Given, main: Outcome) -> Reading:
    columns = {name: getattr(entry, name) for name in COLUMNS}
    patients = None if given.start is None else row_patients(given)
    has_intervals = patients is not None and len(np.unique(patients)) < len(patients)
    is_time, landmark = entry.event is not None, main.declared.landmark
    if is_time and entry.start is None and not has_intervals:
        columns["start"] = given.start  # nobody was seen before they entered
    if entry.landmark not in (None, landmark):
        message = "Every outcome counts from the main outcome's landmark, so set it there."
        raise invalid("conflicting_options", message, parameter="survival.landmark")
    own = replace(given, y=entry.outcome, **columns)
    _ = own.alignment_notices
    shown = given.display.other_outcomes.get(entry.name, Label())
    asked = Declaration(
        **entry.model_dump(
            include={"outcome_type", "direction", "horizon", "measure", "utilities", "name"}
        ),
        # Without one, a time's event would be called "the event", as the main outcome's is.
        label=shown.name or entry.label or (entry.name if is_time else None),
        unit=shown.unit or entry.unit,
        landmark=landmark if is_time else None,
        missing_outcomes="adjust",  # the net outcome needs a score for every row
        exposure_name=column_name(entry.exposure),
        event_name=column_name(entry.event),
    )
    if patients is not None and has_intervals and entry.start is None:
        observed = _by_patient(Observations.read(own, entry.utilities), patients)
        if not (is_time and landmark):
            return Reading(observed, asked)
    reading = read_outcome(own, asked)
    if reading.episodes and not has_intervals and not reading.episodes.is_first.all():
        message = "Its rows are a patient's intervals, so the main outcome needs a `start` too."
        raise invalid("conflicting_options", message, parameter="survival.start")
    return reading


def _by_patient(observed: Observations, patients: Indices) -> Observations:
    """Beside start-stop rows, each patient's one value, on whichever of their rows it stands."""
    rows, source = np.flatnonzero(observed.seen), np.arange(len(patients))
    source[patients[rows]] = rows
    own = observed.take(source[patients])
    differs = observed.seen & (own.values != observed.values)
    for name in ("event", "exposure", "competing"):
        if (column := getattr(observed, name)) is not None:
            differs |= observed.seen & (getattr(own, name) != column)
    if differs.any():
        message = (
            "It differs between one patient's start-stop rows. Give each patient one value, or "
            "declare it as a time to an event with its own `start`."
        )
        raise invalid("outcome_changes", message, parameter="outcome", row=int(differs.argmax()))
    return own
