"""Which arms a chart rules out, and which it cannot clear."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from elearn_service.records import findings
from elearn_service.records.binding import Arm, Binding
from elearn_service.records.chart import Chart
from elearn_service.records.gaps import some_of
from elearn_service.records.prefetch import ALLERGIES, CONDITIONS, MEDICATIONS
from elearn_service.records.searching import Search, names_of, search

_MOST_FREE_TEXTS = 20


class Standing(IntEnum):
    """From the mildest."""

    IN_DOUBT = 1  # the list is whole, but a clinician has to read some of its entries
    UNCHECKED = 2
    RULED_OUT_BY_NAME = 3
    RULED_OUT = 4


class Objection(NamedTuple):
    standing: Standing
    reason: str

    @property
    def rules_out(self) -> bool:
        return self.standing >= Standing.RULED_OUT_BY_NAME

    def about(self, arm: str) -> str:
        if self.rules_out:
            return f"{arm}: ruled out by the {self.reason}."
        return f"Contraindications to {arm} could not be checked among the {self.reason}."


class Check(NamedTuple):
    """One kind of contraindication of one arm. One that is not listed raises no doubt."""

    arm: str
    kind: str
    result: Search
    is_listed: bool


_KINDS = {
    "allergies": ("allergy", ALLERGIES, findings.allergies),
    "conditions": ("condition", CONDITIONS, findings.conditions),
    "past_conditions": ("history of", CONDITIONS, findings.conditions),
    "medications": ("medication", MEDICATIONS, findings.medications),
    "draft_orders": ("draft order for", MEDICATIONS, findings.drafts),
}


def check_arms(binding: Binding, chart: Chart) -> list[Check]:
    arms = binding.treatments.items()
    return [check for name, arm in arms for check in _checks(name, arm, binding, chart)]


def objections_of(checks: list[Check]) -> dict[str, Objection]:
    """The gravest for each arm that has any."""
    found: dict[str, list[Objection]] = {}
    for check in checks:
        if objection := _objection(check):
            found.setdefault(check.arm, []).append(objection)
    return {arm: _gravest(objections) for arm, objections in found.items()}


def remarks_on(checks: list[Check]) -> Iterator[str]:
    """What stops no advice, and is the clinician's to judge."""
    if free_text := [each for check in checks for each in check.result.free_text]:
        names = names_of(free_text, _MOST_FREE_TEXTS)
        yield f"Conditions in free text were compared by their words only. Judge these: {names}."
    for check in checks:
        if not check.is_listed and (gap := check.result.gap):
            yield f"Allergies were not fully checked: {gap.reason}."
            break


def _checks(name: str, arm: Arm, binding: Binding, chart: Chart) -> Iterator[Check]:
    listed = arm.ruled_out_by.wanted
    drugs = binding.with_drug_names(listed["medications"])
    for kind, wanted in (listed | {"allergies": arm.allergens, "medications": drugs}).items():
        if wanted:
            _, key, reader = _KINDS[kind]
            result = search(chart.listings[key], reader, wanted, ever=kind == "past_conditions")
            yield Check(name, kind, result, is_listed=bool(listed[kind]))


def _objection(check: Check) -> Objection | None:
    (noun, key, _), result = _KINDS[check.kind], check.result
    names = [each.name for each in result.found]
    names += [f"{each.name} (unconfirmed)" for each in result.unsure]
    if names:
        return Objection(Standing.RULED_OUT, f"{noun} {some_of(names)}")
    if result.named:
        reason = f"{noun} {names_of(result.named)} (matched by name)"
        return Objection(Standing.RULED_OUT_BY_NAME, reason)
    if check.is_listed and result.gap:
        return Objection(Standing.UNCHECKED, f"{key}: {result.gap.reason}")
    if check.is_listed and result.doubt:
        return Objection(Standing.IN_DOUBT, f"{key}: {result.doubt}")
    return None


def _gravest(objections: list[Objection]) -> Objection:
    standing = max(objections).standing
    reasons = dict.fromkeys(each.reason for each in objections if each.standing is standing)
    return Objection(standing, "; and the ".join(reasons))
