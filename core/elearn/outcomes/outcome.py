"""The declared outcome of a study: the one place that tells which kind it is."""

from dataclasses import dataclass, replace
from typing import Self

from elearn.data.checks.study import outcome_notices
from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.data.traits import OutcomeTraits
from elearn.errors import invalid
from elearn.features.numerals import are_different_units
from elearn.numerics.arrays import Floats
from elearn.outcome_results import DeclaredOutcome, OutcomeKind
from elearn.outcomes.count import Count
from elearn.outcomes.missing import PartlyMissing
from elearn.outcomes.numeric import Numeric
from elearn.outcomes.protocol import Declaration, NamedType, OutcomeType
from elearn.outcomes.survival.time_to_event import TimeToEvent
from elearn.outcomes.yes_no import YesNo

# `auto` takes the first that suits.
_TYPES: dict[OutcomeKind, type[NamedType]] = {
    "survival": TimeToEvent,
    "binary": YesNo,
    "count": Count,
    "numeric": Numeric,
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """Checked against a study's rows, and ready to be put on any sample of them."""

    study: Study
    recorded: Observations  # in the study's row order
    costs: Floats  # (K,)
    type: OutcomeType

    @classmethod
    def of(cls, study: Study, observations: Observations, asked: Declaration) -> Self:
        """From the observations of all the caller's rows. Raises if they are unusable."""
        recorded = observations.take(study.source_rows)
        if not (seen := recorded.seen).all() and asked.missing_outcomes is None:
            message = (
                f"The outcome is missing in {(~seen).sum()} rows. Leave them out with "
                "missing_outcomes='drop', or correct for them with 'adjust'."
            )
            row = int(study.source_rows[seen.argmin()])
            raise invalid("invalid_outcome", message, parameter="outcome", row=row)
        asked = replace(asked, unit=_unit(asked.unit, recorded.unit))
        found: OutcomeType = _TYPES[_kind(recorded, asked)].of(study, recorded, asked)
        found = found if seen.all() else PartlyMissing(study, seen, found)
        return cls(study, recorded, study.arms.amounts(asked.costs or {}, "costs"), found)

    @property
    def declared(self) -> DeclaredOutcome:
        return self.type.declared

    def competing_risks(self) -> list[Self]:
        """Each competing cause's risk by the horizon, as an outcome of its own."""
        found = self.type.when_seen if isinstance(self.type, PartlyMissing) else self.type
        if not isinstance(found, TimeToEvent):
            return []
        risks: list[OutcomeType] = [*found.competing_risks(self.recorded)]
        if found is not self.type:
            risks = [PartlyMissing(self.study, self.recorded.seen, each) for each in risks]
        return [replace(self, costs=0 * self.costs, type=each) for each in risks]

    def on(self, rows: Sample) -> Sample:
        """The study's rows with this outcome, standardized and transformed as its kind needs."""
        recorded = self.recorded.take(rows.study_rows)
        traits = OutcomeTraits(declared=self.declared, recorded=recorded)
        sample = replace(rows, scale=self.declared.sign, costs=self.costs, traits=traits)
        sample = sample.warned(outcome_notices(self.study, self.recorded))
        sample = self.type.prepare(sample.with_outcome(recorded.values))
        if (selection := sample.traits.selection) is None:
            return sample
        weight = sample.weight * selection
        return replace(sample, weight=weight / weight.mean())


def _unit(stated: str | None, read: str | None) -> str | None:
    if are_different_units(stated, read):
        message = f"The outcome holds durations, which are read in {read}, and not in {stated!r}."
        raise invalid("wrong_unit", message, parameter="outcome")
    return stated or read


def _kind(recorded: Observations, asked: Declaration) -> OutcomeKind:
    """Refuses what the kind has no use for, since it would be ignored without a word."""
    suiting = (name for name, each in _TYPES.items() if each.suits(recorded, asked))
    kind = next(suiting) if asked.outcome_type == "auto" else asked.outcome_type
    needs = {
        "exposure": (recorded.exposure is not None, ["count"]),
        "utilities": (bool(asked.utilities), ["numeric", "binary"]),
        "survival": (TimeToEvent.suits(recorded, asked), ["survival"]),
    }
    for parameter, (is_given, kinds) in needs.items():
        if is_given and kind not in kinds:
            what = "An event or a horizon" if parameter == "survival" else parameter
            message = f"{what} goes with the outcome_type {kinds[0]!r}, and this one is {kind!r}."
            raise invalid("conflicting_options", message, parameter=parameter)
    return kind
