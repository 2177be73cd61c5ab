"""A chart's recommendation, or why it has none. Cards and the bundle route share it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any

from elearn.codes import Code
from elearn.errors import InvalidInputError
from elearn.model.answers import PatientWarning, Recommendation, warning
from elearn_service.records import findings
from elearn_service.records.binding import Binding
from elearn_service.records.chart import CONDITIONS, Chart
from elearn_service.records.contraindications import Objection, Standing, find_objections
from elearn_service.records.covariates import read_covariates
from elearn_service.records.gaps import GapError
from elearn_service.records.readings import Reading, Value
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

    @property
    def values(self) -> dict[str, Value | None]:
        return {name: each.value for name, each in self.readings.items()}


def obstacle(gap: GapError) -> FieldError:
    return FieldError(code=gap.code, message=f"{gap.reason[0].upper()}{gap.reason[1:]}.")


def applies(binding: Binding, chart: Chart) -> bool:
    """Whether the patient is one of those that the binding is for."""
    if not binding.only_for:
        return True
    listing = chart.listings[CONDITIONS]
    try:
        return bool(findings.search(listing, findings.conditions, binding.only_for).found)
    except GapError as gap:
        raise GapError(gap.code, f"the conditions could not be read: {gap.reason}") from None


def assess(
    binding: Binding, model: "FittedModel", chart: Chart, today: date, **options: Any
) -> Assessment:
    """`options` are those of `FittedModel.recommend`."""
    result = Assessment(read_covariates(binding, chart, today), find_objections(binding, chart))
    result.obstacles = [
        FieldError(code=gap.code, message=f"{name!r}: {gap.reason}.", column=name)
        for name, reading in result.readings.items()
        if (gap := reading.gap) and binding.covariates[name].required
    ]
    if result.obstacles:
        return result
    barred = [arm for arm, each in result.objections.items() if each.standing is Standing.RULED_OUT]
    options["exclude"] = [*options.get("exclude", ()), *barred]
    try:
        answer = model.recommend(result.values, **options)
    except InvalidInputError as error:
        result.obstacles = [field_error(each) for each in error.problems]
        return result
    # A doubt about another arm changes nothing: without it, the best would still be the best.
    objection = result.objections.get(best := answer["recommended"])
    if objection and objection.standing is Standing.UNCHECKED:
        message = objection.about(best)
        result.obstacles = [FieldError(code=Code.UNCHECKED_CONTRAINDICATION, message=message)]
        return result
    if objection or any(each.doubt for each in result.readings.values()):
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
        is_sure = objection.standing is Standing.RULED_OUT
        code = Code.CONTRAINDICATED if is_sure else Code.UNCHECKED_CONTRAINDICATION
        yield warning(code, objection.about(arm))


def _remarks(reading: Reading) -> Mapping[Code, str]:
    remarks = {
        Code.UNUSABLE_VALUE: reading.gap and reading.gap.reason,
        Code.DOUBTFUL_VALUE: reading.doubt,
        Code.RECORD_NOTE: "; ".join(reading.notes),
    }
    return {code: remark for code, remark in remarks.items() if remark}
