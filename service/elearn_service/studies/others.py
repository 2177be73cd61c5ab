"""A job's other outcomes, each read as its only outcome would be."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from elearn.errors import blaming_outcome
from elearn.features.values import as_number
from elearn.numerics.sentences import listed
from elearn_service.studies.display import outcome_label
from elearn_service.studies.outcome import (
    outcome_name,
    read_exposure,
    read_outcome,
    utilities_by_level,
)
from elearn_service.studies.spec import StudySpec
from elearn_service.studies.survival import FollowUp
from elearn_service.tables.profile import ColumnProfile


@dataclass(frozen=True)
class OutcomeColumns:
    """For each row of the table. `values` are null where any part of the outcome is missing."""

    values: pl.Series
    follow_up: FollowUp | None
    exposure: pl.Series | None

    @classmethod
    def read(
        cls,
        table: pl.DataFrame,
        profiles: dict[str, ColumnProfile],
        spec: StudySpec,
        enrolled: pl.Series,
        *,
        is_new_data: bool,
    ) -> Self:
        follow_up = FollowUp.read(table, profiles, spec, enrolled, is_new_data=is_new_data)
        values = follow_up.time if follow_up else read_outcome(table, profiles, spec)
        exposure = read_exposure(table, profiles, spec, enrolled & values.is_not_null())
        if exposure is not None:
            values = values.set(exposure.is_null(), None)
        return cls(values, follow_up, exposure)


@dataclass(frozen=True)
class OtherColumns:
    name: str
    spec: StudySpec  # the job, had this been its only outcome
    columns: OutcomeColumns
    options: dict[str, Any]

    def entry(self, used: pl.Series) -> dict[str, Any]:
        """One of the `other_outcomes` that `fit` takes."""
        own = self.columns
        return self.options | {
            "name": self.name,
            "outcome": own.values.filter(used),
            "exposure": None if own.exposure is None else own.exposure.filter(used),
            **(own.follow_up.arguments(used) if own.follow_up else {}),
        }


def other_names(spec: StudySpec) -> list[str]:
    """Outcomes that share a column of times go by their events."""
    uses = Counter(each.outcome for each in spec.other_outcomes if not each.name)
    return [
        each.name
        or (
            listed(each.survival.event, "or")
            if each.survival and uses[each.outcome] > 1
            else each.outcome
        )
        for each in spec.other_outcomes
    ]


def read_others(
    table: pl.DataFrame,
    profiles: dict[str, ColumnProfile],
    spec: StudySpec,
    enrolled: pl.Series,
    *,
    is_new_data: bool,
) -> list[OtherColumns]:
    others = []
    for at, (name, other) in enumerate(zip(other_names(spec), spec.other_outcomes, strict=True)):
        own, profile = spec.for_outcome(other), profiles[other.outcome]
        options = other.model_dump(
            include={"direction", "tradeoff", "outcome_type", "effect_scale"}
        )
        with blaming_outcome(at, name):
            columns = OutcomeColumns.read(table, profiles, own, enrolled, is_new_data=is_new_data)
            if other.utilities:
                options["utilities"] = utilities_by_level(
                    other.utilities, table[other.outcome], profile
                )
        if other.survival:
            options |= other.survival.model_dump(include={"horizon", "measure", "landmark"})
        options["label"] = None if other.name else outcome_label(own, profiles) or _label(own)
        options["unit"] = profile.known_reading().unit
        others.append(OtherColumns(name, own, columns, options))
    return others


def _label(spec: StudySpec) -> str | None:
    """Where the column's name does not say what the outcome is. A time goes by its events."""
    if survival := spec.survival:
        events, are_codes = listed(survival.event, "or"), as_number(survival.event[0]) is not None
        return f"{survival.status} = {events}" if are_codes else events
    return None if outcome_name(spec) == spec.outcome else outcome_name(spec)
