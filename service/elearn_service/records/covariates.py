"""Each covariate of a binding, read from a chart."""

from datetime import date

from elearn_service.records import findings
from elearn_service.records.binding import Age, Binding, Duration, Gender, Measurement, Presence
from elearn_service.records.chart import Chart
from elearn_service.records.fhir.moments import read_moment
from elearn_service.records.fhir.resources import Patient
from elearn_service.records.gaps import GapError, quoted
from elearn_service.records.observations import read_observation
from elearn_service.records.prefetch import CONDITIONS, MEDICATIONS, observation_key
from elearn_service.records.readings import Reading
from elearn_service.records.searching import Search, names_of, search

_DAYS_IN_A_YEAR = 365.25
_UNITS_OF_AGE = {"a": "years", "mo": "months", "wk": "weeks", "d": "days"}


def read_covariates(binding: Binding, chart: Chart, today: date) -> dict[str, Reading]:
    readings = {}
    for name, source in binding.covariates.items():
        try:
            match source:
                case Age():
                    readings[name] = _age(source, chart.identity.patient, today)
                case Gender():
                    readings[name] = _gender(source, chart.identity.patient)
                case Presence():
                    readings[name] = _presence(source, binding, chart)
                case Duration():
                    readings[name] = _duration(source, chart, today)
                case Measurement():
                    listing = chart.listings[observation_key(name)]
                    readings[name] = read_observation(source, listing, today)
        except GapError as gap:
            readings[name] = Reading(None, gap=gap.with_traceback(None))
    return readings


def _age(source: Age, patient: Patient, today: date) -> Reading:
    born = read_moment(patient.birth_date)
    if born is None or born.first_day > today:
        raise GapError("absent", "the Patient has no usable birth date")
    least, age, most = (
        _completed(source.unit, min(day, today), today)
        for day in (born.last_day, born.middle_day, born.first_day)
    )
    if most - least > 1:
        raise GapError("vague", f"the birth date, {born.text}, is too vague for this age")
    notes = [f"born in {born.text}, so {least} or {most}"] if least < most else []
    return Reading(age, _UNITS_OF_AGE[source.unit], notes=notes)


def _completed(unit: str, born: date, today: date) -> int:
    months = 12 * (today.year - born.year) + today.month - born.month - (today.day < born.day)
    days = (today - born).days
    return {"a": months // 12, "mo": months, "wk": days // 7, "d": days}[unit]


def _gender(source: Gender, patient: Patient) -> Reading:
    for gender, value in source.values.items():
        if gender == patient.gender:
            return Reading(value)
    if not patient.gender:
        raise GapError("absent", "the Patient has no gender")
    raise GapError("unknown_value", f"the binding has no value for {quoted(patient.gender)}")


def _presence(source: Presence, binding: Binding, chart: Chart) -> Reading:
    """Only a code makes it present. An entry that merely names it puts its absence in doubt."""
    if source.source == "medication":
        wanted = binding.with_drug_names(source.wanted)
        result = search(chart.listings[MEDICATIONS], findings.medications, wanted)
    else:
        ever = source.source == "past_condition"
        result = search(chart.listings[CONDITIONS], findings.conditions, source.wanted, ever=ever)
    if result.found:
        onset = result.found[0].onset
        return Reading(source.present, date=onset.text if onset else "")
    _require_certainty(result)
    doubt = f"the record names {names_of(result.named)}" if result.named else result.doubt
    notes = [f"free text, to be judged: {names_of(result.free_text)}"] if result.free_text else []
    return Reading(source.absent, notes=notes, doubt=doubt and f"taken as absent, but {doubt}")


def _duration(source: Duration, chart: Chart, today: date) -> Reading:
    result = search(chart.listings[CONDITIONS], findings.conditions, source.wanted)
    if result.gap:  # the earliest may be on any page
        raise result.gap
    if not result.found:
        _require_certainty(result)
        raise GapError("absent", "the condition is not on record as active")
    onsets = [each.onset for each in result.found if each.onset and each.onset.first_day <= today]
    if not onsets:
        raise GapError("absent", "the condition has no usable date of onset")
    onset = min(onsets, key=lambda each: each.first_day)
    years = max((today - onset.middle_day).days, 0) / _DAYS_IN_A_YEAR
    notes = [f"counted from the middle of {onset.text}"] if onset.first_day < onset.last_day else []
    notes += ["another entry has no usable onset"] if len(onsets) < len(result.found) else []
    return Reading(years, "years", onset.text, notes)


def _require_certainty(result: Search) -> None:
    if result.unsure:
        raise GapError("unconfirmed", f"the record leaves {names_of(result.unsure)} unconfirmed")
    if result.gap:
        raise result.gap
