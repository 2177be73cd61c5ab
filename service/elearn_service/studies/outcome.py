"""The outcome as one number a row."""

import polars as pl

from elearn.errors import InvalidInputError, invalid
from elearn.features.numerals import are_different_units
from elearn.features.values import label_key
from elearn_service.studies.spec import StudySpec
from elearn_service.tables.labels import as_labels, as_numbers
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.wording import quote, quote_all


def read_outcome(
    table: pl.DataFrame, profiles: dict[str, ColumnProfile], spec: StudySpec
) -> pl.Series:
    """Null where the outcome or its baseline is missing."""
    column, profile = table[spec.outcome], profiles[spec.outcome]
    if spec.event is not None:
        if spec.baseline is not None:
            message = "`baseline` is for a numeric outcome, so it cannot go with `event`."
            raise invalid("conflicting_options", message, parameter="baseline")
        return _indicator(column, profile, spec.event)
    if profile.n_distinct == 2 and as_numbers(column, profile) is None:
        message = (
            f"The outcome {quote(profile.name)} has the levels {quote_all(_levels(column))}. "
            "Set `event` to the one that counts as 1."
        )
        raise invalid("event_required", message, parameter="event", column=profile.name)
    outcome = require_numbers(column, profile, "outcome")
    if spec.baseline is None:
        return outcome
    _check_one_unit(profile, profiles[spec.baseline])
    return outcome - require_numbers(table[spec.baseline], profiles[spec.baseline], "baseline")


def require_numbers(column: pl.Series, profile: ColumnProfile, parameter: str) -> pl.Series:
    numbers = as_numbers(column, profile)
    if numbers is None:
        raise _not_numeric(column, profile, parameter)
    return numbers


def find_level(wanted: str, levels: list[str], profile: ColumnProfile) -> str | None:
    """The level that a job means, by its label in any case, or else by its code."""
    if wanted in levels:
        return wanted
    by_key = {label_key(code): text for code, text in profile.value_labels.items()}
    by_key |= {label_key(level): level for level in levels}
    found = by_key.get(label_key(wanted))
    return found if found in levels else None


def _check_one_unit(outcome: ColumnProfile, baseline: ColumnProfile) -> None:
    first, second = outcome.known_reading().unit, baseline.known_reading().unit
    if are_different_units(first, second):
        message = (
            f"{quote(outcome.name)} is in {first!r} and its baseline {quote(baseline.name)} "
            f"in {second!r}, so one cannot be subtracted from the other. Convert them."
        )
        raise invalid("wrong_unit", message, parameter="baseline", column=baseline.name)


def _indicator(column: pl.Series, profile: ColumnProfile, event: str) -> pl.Series:
    levels = _levels(column)
    if len(levels) > 2:
        message = (
            f"`event` is for an outcome with two levels, but {quote(profile.name)} has "
            f"{len(levels):,}: {quote_all(levels)}. If some mean missing, upload the file with "
            "them in `missing_values`."
        )
        raise invalid("outcome_not_binary", message, parameter="event", column=profile.name)
    level = find_level(event, levels, profile)
    if level is None:
        message = (
            f"The event {quote(event)} does not occur in {quote(profile.name)}, whose levels are "
            f"{quote_all(levels)}."
        )
        raise invalid("unknown_event", message, parameter="event", column=profile.name)
    return (as_labels(column) == level).cast(pl.Float64)


def _levels(column: pl.Series) -> list[str]:
    return as_labels(column.drop_nulls().unique().sort()).to_list()


def _not_numeric(column: pl.Series, profile: ColumnProfile, parameter: str) -> InvalidInputError:
    reason = f"{quote(profile.name)} holds {quote_all(_levels(column))}."
    if profile.caution is not None:
        reason = profile.caution.message
    return invalid(
        "not_numeric",
        f"`{parameter}` needs a column of numbers. {reason}",
        parameter=parameter,
        column=profile.name,
        row=profile.non_numeric_cells[0].row if profile.non_numeric_cells else None,
    )
