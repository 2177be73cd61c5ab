"""What a card says first, and what it offers. Only a clear answer proposes a treatment."""

from collections.abc import Sequence
from typing import NamedTuple

from elearn.codes import Code
from elearn.model.answers import Recommendation
from elearn_service.records.assessment import Assessment
from elearn_service.records.binding import Arm, Binding
from elearn_service.records.chart import Chart
from elearn_service.records.contraindications import Standing
from elearn_service.records.gaps import some_of
from elearn_service.records.hooks import orders
from elearn_service.records.hooks.calls import HookContext
from elearn_service.records.hooks.replies import Indicator, Suggestion
from elearn_service.runtime.errors import FieldError


class Headline(NamedTuple):
    summary: str
    indicator: Indicator = "info"
    suggestions: Sequence[Suggestion] = ()


def headline_for(
    binding: Binding,
    assessment: Assessment,
    chart: Chart,
    drafts: orders.Drafts,
    context: HookContext,
) -> Headline:
    """An objection to what the clinician has selected comes before any advice."""
    answer = assessment.answer
    if answer is None:
        advice = _refusal(binding, assessment.obstacles)
    elif answer["confidence"] == "clear":
        advice = _proposal(answer["recommended"], binding, chart, drafts, context)
    else:
        advice = _reservation(answer, is_held_back=assessment.is_held_back)
    contested = [
        (each, arm) for arm, each in assessment.objections.items() if arm in drafts.selected
    ]
    if not contested:
        return advice
    objection, arm = max(contested)
    if objection.standing is not Standing.RULED_OUT:
        summary = f"Contraindications to {arm} could not be checked"
        return Headline(summary, "warning", advice.suggestions)
    removal = orders.suggestion(f"Remove {arm}", orders.removal_actions(arm, drafts.selected[arm]))
    return Headline(objection.about(arm), "critical", [*advice.suggestions, removal])


def _proposal(
    best: str, binding: Binding, chart: Chart, drafts: orders.Drafts, context: HookContext
) -> Headline:
    arm = binding.treatments.get(best, Arm())
    suits = f"{best} is expected to suit this patient"
    if best in drafts.arms:
        return Headline(f"{suits} best, and is among the draft orders")
    if orders.is_taking(arm, chart):
        return Headline(f"{suits} best, and is already prescribed")
    actions = orders.draft_action(arm, context)
    if not drafts.selected:
        return Headline(f"{suits} best", "info", [orders.suggestion(f"Choose {best}", actions)])
    if actions:  # never a removal alone in the name of a switch
        for other, references in drafts.selected.items():
            actions += orders.removal_actions(other, references)
    others = " and ".join(drafts.selected)
    switch = orders.suggestion(f"Choose {best} in place of {others}", actions)
    return Headline(f"{suits} better than {others}", "warning", [switch])


def _reservation(answer: Recommendation, *, is_held_back: bool) -> Headline:
    best, margin = answer["recommended"], answer["margin"]
    if is_held_back:
        return Headline(f"{best} ranks first, but part of the record needs checking", "warning")
    if answer["confidence"] == "unsupported":
        return Headline("No treatment advice: the model's data cannot speak for this patient")
    if sum(not each["excluded"] for each in answer["treatments"]) == 1:
        return Headline(f"{best} is the only treatment that is not ruled out")
    if margin and margin["ci_low"] is not None:
        return Headline(f"No clear choice between {best} and {margin['runner_up']}")
    return Headline(f"{best} ranks first, but the model cannot say how sure that is")


def _refusal(binding: Binding, obstacles: list[FieldError]) -> Headline:
    if obstacles[0].code == Code.UNCHECKED_CONTRAINDICATION:
        return Headline("No treatment advice: contraindications could not be checked", "warning")
    wanting = {each.column for each in obstacles}
    if names := [
        each.label or name for name, each in binding.covariates.items() if name in wanting
    ]:
        return Headline(f"No treatment advice: no usable value of {some_of(names)}")
    return Headline(f"No treatment advice. {obstacles[0].message}", "warning")
