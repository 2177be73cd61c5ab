"""A chart's recommendation, or why it has none. Cards and the bundle route share it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any

from elearn.codes import Code
from elearn.errors import InvalidInputError
from elearn.model.answers import PatientWarning, Recommendation, warning
from elearn_service.records import findings
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Chart
from elearn_service.records.contraindications import (
    Check,
    Objection,
    Standing,
    check_arms,
    objections_of,
    remarks_on,
)
from elearn_service.records.covariates import read_covariates
from elearn_service.records.fhir.outcomes import Caveat
from elearn_service.records.gaps import GapError
from elearn_service.records.prefetch import CONDITIONS
from elearn_service.records.readings import Reading, Value
from elearn_service.records.searching import search
from elearn_service.runtime.errors import FieldError, field_error

if TYPE_CHECKING:
    from elearn import FittedModel


@dataclass
class Assessment:
    """It has an `answer` or `obstacles`. Held back: only the record makes it unsupported."""

    readings: dict[str, Reading] = field(default_factory=dict)
    objections: dict[str, Objection] = field(default_factory=dict)
    answer: Recommendation | None = None
    obstacles: list[FieldError] = field(default_factory=list)
    is_held_back: bool = False
    checks: list[Check] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    patient_id: str | None = None

    @property
    def values(self) -> dict[str, Value | None]:
        return {name: each.value for name, each in self.readings.items()}


def obstacle(gap: GapError) -> FieldError:
    return FieldError(code=gap.code, message=f"{gap.reason[0].upper()}{gap.reason[1:]}.")


def applies(binding: Binding, chart: Chart) -> bool:
    """Whether the patient is one of those that the binding is for."""
    if not binding.only_for:
        return True
    result = search(chart.listings[CONDITIONS], findings.conditions, binding.population)
    if (gap := result.gap) and not (result.found or result.unsure):
        raise GapError(gap.code, f"the conditions could not be read: {gap.reason}")
    return bool(result.found)


def assess(
    binding: Binding,
    model: "FittedModel",
    chart: Chart,
    today: date,
    of_drafts: Iterable[Check] = (),
    **options: Any,
) -> Assessment:
    """`options` are those of `FittedModel.recommend`."""
    checks = [*check_arms(binding, chart), *of_drafts]
    result = Assessment(
        read_covariates(binding, chart, today),
        objections_of(checks),
        checks=checks,
        remarks=[*remarks_on(checks), *_restrictions(chart)],
        patient_id=chart.identity.patient.id or None,
    )
    result.obstacles = [
        FieldError(code=gap.code, message=f"{name!r}: {gap.reason}.", column=name)
        for name, reading in result.readings.items()
        if (gap := reading.gap) and binding.covariates[name].required
    ]
    if result.obstacles:
        return result

    def recommend(least: Standing) -> Recommendation:
        barred = [arm for arm, each in result.objections.items() if each.standing >= least]
        exclusion: dict[str, Any] = {"exclude": [*options.get("exclude", ()), *barred]}
        return model.recommend(result.values, **options | exclusion)

    try:
        answer = recommend(Standing.RULED_OUT_BY_NAME)
    except InvalidInputError as error:
        result.obstacles = [field_error(each) for each in error.problems]
        return result
    # A doubt about another arm changes nothing: without it, the best would still be the best.
    objection = result.objections.get(best := answer["recommended"])
    if objection and objection.standing is Standing.UNCHECKED:
        message = objection.about(best)
        result.obstacles = [FieldError(code=Code.UNCHECKED_CONTRAINDICATION, message=message)]
        return result
    is_doubtful = bool(objection) or any(each.doubt for each in result.readings.values())
    if any(each.standing is Standing.RULED_OUT_BY_NAME for each in result.objections.values()):
        # Words can mislead ("no reaction to…"), so an answer that rests on them proposes nothing.
        by_codes = recommend(Standing.RULED_OUT)
        is_doubtful |= by_codes["recommended"] != best
        is_doubtful |= answer["confidence"] == "clear" and by_codes["confidence"] != "clear"
    if is_doubtful:
        result.is_held_back = answer["confidence"] != "unsupported"
        answer["confidence"] = "unsupported"
    result.answer = answer
    return result


def assess_bundle(
    binding: Binding,
    model: "FittedModel",
    bundle: Mapping[str, object],
    today: date,
    **options: Any,
) -> Assessment:
    try:
        chart = Chart.from_bundle(binding, bundle)
        if not applies(binding, chart):
            raise GapError("not_applicable", "the patient has none of the conditions in `only_for`")
    except GapError as gap:
        return Assessment(obstacles=[obstacle(gap)])
    return assess(binding, model, chart, today, **options)


def record_warnings(assessment: Assessment) -> Iterator[PatientWarning]:
    """What a card says about the record, for those who get no card."""
    for name, reading in assessment.readings.items():
        for code, remark in _remarks(reading).items():
            yield warning(code, f"{name!r}: {remark}.", name)
    for arm, objection in assessment.objections.items():
        code = Code.CONTRAINDICATED if objection.rules_out else Code.UNCHECKED_CONTRAINDICATION
        yield warning(code, objection.about(arm))
        if objection.standing is Standing.RULED_OUT_BY_NAME:
            message = f"A clinician has to confirm what rules out {arm}, since no listed code does."
            yield warning(Code.UNCHECKED_CONTRAINDICATION, message)
    for remark in assessment.remarks:
        yield warning(Code.RECORD_NOTE, remark)


def _restrictions(chart: Chart) -> Iterator[str]:
    if any(Caveat.RESTRICTED in each.caveats for each in chart.listings.values()):
        yield "The health record sent what this user may see, which may not be the whole record."


def _remarks(reading: Reading) -> Mapping[Code, str]:
    remarks = {
        Code.UNUSABLE_VALUE: reading.gap and reading.gap.reason,
        Code.DOUBTFUL_VALUE: reading.doubt,
        Code.RECORD_NOTE: "; ".join(reading.notes),
    }
    return {code: remark for code, remark in remarks.items() if remark}
