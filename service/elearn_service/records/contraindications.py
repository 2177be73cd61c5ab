"""Which arms a chart rules out, and which it cannot clear."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from elearn_service.records import findings
from elearn_service.records.binding import Binding, Contraindications
from elearn_service.records.chart import ALLERGIES, CONDITIONS, MEDICATIONS, Chart
from elearn_service.records.gaps import GapError, quoted, some_of


class Standing(IntEnum):
    """From the mildest."""

    IN_DOUBT = 1  # the list is whole, but a clinician has to read some of its entries
    UNCHECKED = 2
    RULED_OUT = 3


class Objection(NamedTuple):
    standing: Standing
    reason: str

    def about(self, arm: str) -> str:
        if self.standing is Standing.RULED_OUT:
            return f"{arm}: ruled out by the {self.reason}."
        return f"Contraindications to {arm} could not be checked among the {self.reason}."


def find_objections(binding: Binding, chart: Chart) -> dict[str, Objection]:
    """The gravest for each arm that has any."""
    return {
        name: _gravest(objections)
        for name, arm in binding.treatments.items()
        if (objections := list(_objections(arm.ruled_out_by, chart)))
    }


def _gravest(objections: list[Objection]) -> Objection:
    standing = max(objections).standing
    reasons = dict.fromkeys(each.reason for each in objections if each.standing is standing)
    return Objection(standing, "; and the ".join(reasons))


def _objections(rules: Contraindications, chart: Chart) -> Iterator[Objection]:
    for noun, key, read, codes, ever in (
        ("allergy", ALLERGIES, findings.allergies, rules.allergies, False),
        ("condition", CONDITIONS, findings.conditions, rules.conditions, False),
        ("history of", CONDITIONS, findings.conditions, rules.past_conditions, True),
        ("medication", MEDICATIONS, findings.medications, rules.medications, False),
    ):
        if not codes:
            continue
        try:
            result = findings.search(chart.listings[key], read, codes, ever=ever)
        except GapError as gap:
            yield Objection(Standing.UNCHECKED, f"{key}: {gap.reason}")
            continue
        names = [quoted(each.name) for each in result.found]
        names += [f"{quoted(each.name)} (unconfirmed)" for each in result.unsure]
        if names:
            yield Objection(Standing.RULED_OUT, f"{noun} {some_of(names)}")
        elif result.doubt:
            yield Objection(Standing.IN_DOUBT, f"{key}: {result.doubt}")
