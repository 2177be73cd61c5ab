"""What a card says first, and what it offers. Only a clear answer proposes a treatment."""

from collections.abc import Sequence
from typing import NamedTuple

from elearn.codes import Code
from elearn.model.answers import Recommendation
from elearn_service.records import findings
from elearn_service.records.assessment import Assessment
from elearn_service.records.binding import Arm, Binding
from elearn_service.records.chart import Chart
from elearn_service.records.codes.matching import Match
from elearn_service.records.contraindications import Standing
from elearn_service.records.gaps import some_of
from elearn_service.records.hooks.drafts import Drafts
from elearn_service.records.hooks.offers import Offer
from elearn_service.records.hooks.reasons import Reason
from elearn_service.records.hooks.replies import Indicator
from elearn_service.records.prefetch import MEDICATIONS
from elearn_service.records.searching import Search, names_of, search
from elearn_service.runtime.errors import FieldError


class Headline(NamedTuple):
    reason: Reason
    summary: str
    indicator: Indicator = "info"
    offers: Sequence[Offer] = ()
    remarks: Sequence[str] = ()


def headline_for(
    binding: Binding, assessment: Assessment, chart: Chart, drafts: Drafts
) -> Headline:
    """An objection to what the clinician has selected comes before any advice."""
    advice = _advice(binding, assessment, chart, drafts)
    objections, by_code = assessment.objections, drafts.selected(Match.LISTED)
    selected = drafts.selected(Match.LISTED, Match.NAMED)
    if not by_code and (selected or drafts.uncompared):  # words alone never make an offer
        advice = advice._replace(offers=())
    if contested := [(objections[arm], arm) for arm in selected if arm in objections]:
        objection, arm = max(contested)
        if not objection.rules_out:
            summary = f"Contraindications to {arm} could not be checked"
            return Headline(Reason.ORDER_UNCHECKED, summary, "warning", *advice[3:])
        removals = [
            Offer(f"Remove {name}", removals={name: by_code[name]})
            for each, name in contested
            if each.standing is Standing.RULED_OUT and name in by_code
        ]
        offers = [*advice.offers, *removals]
        summary = objection.about(arm)
        return Headline(Reason.ORDER_RULED_OUT, summary, "critical", offers, advice.remarks)
    if drafts.uncompared and (objections or not selected):
        names = names_of(drafts.uncompared)
        summary = f"An order could not be compared with the treatments, and is unchecked: {names}"
        indicator: Indicator = "warning" if objections else "info"
        return Headline(Reason.ORDER_NOT_COMPARED, summary, indicator, *advice[3:])
    return advice


def _advice(binding: Binding, assessment: Assessment, chart: Chart, drafts: Drafts) -> Headline:
    answer = assessment.answer
    if answer is None:
        return _refusal(binding, assessment.obstacles)
    if answer["confidence"] != "clear":
        return _reservation(binding, answer, is_held_back=assessment.is_held_back)
    best = answer["recommended"]
    arm = binding.treatments.get(best, Arm())
    suits = f"{best} is expected to suit this patient"
    if best in drafts.arms:
        return Headline(Reason.ALREADY_DRAFTED, f"{suits} best, and is among the draft orders")
    taking = Search()
    if arm.drugs:
        taking = search(chart.listings[MEDICATIONS], findings.medications, arm.drugs)
    if taking.found:
        return Headline(Reason.ALREADY_PRESCRIBED, f"{suits} best, and is already prescribed")
    if likely := taking.unsure + taking.named:
        summary = f"{suits} best, and seems to be already prescribed"
        remark = f"The medication {names_of(likely)} was taken for {best}."
        return Headline(Reason.ALREADY_PRESCRIBED, summary, remarks=[remark])
    remarks = _unchecked(best, taking)
    if not (selected := drafts.selected(Match.LISTED, Match.NAMED)):
        offer = Offer(f"Choose {best}", arm.order)
        return Headline(Reason.PROPOSED, f"{suits} best", "info", [offer], remarks)
    by_code = drafts.selected(Match.LISTED)
    label = f"Choose {best} in place of {' and '.join(by_code)}"
    switch = Offer(label, arm.order, by_code if arm.order else {})  # never a removal alone
    summary = f"{suits} better than {' and '.join(selected)}"
    return Headline(Reason.BETTER_TREATMENT, summary, "warning", [switch], remarks)


def _unchecked(best: str, taking: Search) -> list[str]:
    gap = taking.gap.reason if taking.gap else None
    reasons = "; ".join(filter(None, [gap, taking.doubt]))
    question = f"Whether the patient already takes {best}"
    return [f"{question} was not checked in full: {reasons}."] if reasons else []


def _reservation(binding: Binding, answer: Recommendation, *, is_held_back: bool) -> Headline:
    best, margin, warnings = answer["recommended"], answer["margin"], answer["warnings"]
    if is_held_back:
        summary = f"{best} ranks first, but part of the record needs checking"
        return Headline(Reason.HELD_BACK, summary, "warning")
    if answer["confidence"] == "unsupported":
        summary = "No treatment advice: the model's data cannot speak for this patient"
        return Headline(Reason.UNSUPPORTED, summary)
    if sum(not each["excluded"] for each in answer["treatments"]) == 1:
        summary = f"{best} is the only treatment that is not ruled out"
    elif blanks := [each["covariate"] for each in warnings if each["code"] == Code.DECISIVE_BLANK]:
        labels = (binding.covariates[name].label or name for name in blanks if name)
        summary = f"No clear choice without {some_of(labels)}; {best} ranks first"
    elif any(each["code"] == Code.UNCERTAIN_LEAD for each in warnings):
        summary = f"No clear choice: {best} ranks first, but another treatment may be better"
    elif margin and margin["ci_low"] is not None:
        summary = f"No clear choice between {best} and {margin['runner_up']}"
    else:
        summary = f"{best} ranks first, but the model cannot say how sure that is"
    return Headline(Reason.UNCERTAIN, summary)


def _refusal(binding: Binding, obstacles: list[FieldError]) -> Headline:
    if obstacles[0].code == Code.UNCHECKED_CONTRAINDICATION:
        summary = "No treatment advice: contraindications could not be checked"
        return Headline(Reason.UNCHECKED_CONTRAINDICATION, summary, "warning")
    wanting = {each.column for each in obstacles}
    if names := [
        each.label or name for name, each in binding.covariates.items() if name in wanting
    ]:
        summary = f"No treatment advice: no usable value of {some_of(names)}"
        return Headline(Reason.UNUSABLE_VALUE, summary)
    summary = f"No treatment advice. {obstacles[0].message}"
    return Headline(Reason.UNUSABLE_RECORD, summary, "warning")
