"""The outcome as one number a row."""

import polars as pl

from elearn.errors import InvalidInputError, invalid
from elearn.features.numerals import are_different_units
from elearn.features.values import label_key
from elearn_service.studies.spec import StudySpec
from elearn_service.tables.labels import as_labels, as_numbers
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.wording import counted, quote, quote_all

_WAYS = {
    "event": "an outcome with two levels",
    "utilities": "an outcome with levels",
    "exposure": "a count",
    "baseline": "a numeric outcome",
}


def read_outcome(
    table: pl.DataFrame, profiles: dict[str, ColumnProfile], spec: StudySpec
) -> pl.Series:
    """Numbers, or the levels that have utilities. Null where it or its baseline is missing."""
    column, profile = table[spec.outcome], profiles[spec.outcome]
    ways = [name for name in _WAYS if getattr(spec, name) is not None]
    if len(ways) > 1:
        message = f"`{ways[-1]}` is for {_WAYS[ways[-1]]}, so it cannot go with `{ways[0]}`."
        raise invalid("conflicting_options", message, parameter=ways[-1])
    if spec.event is not None:
        return _indicator(column, profile, spec.event)
    if spec.utilities is not None:
        return as_labels(column)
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


def outcome_name(spec: StudySpec) -> str:
    """What sentences call it."""
    if spec.baseline is not None:
        return f"{spec.outcome} minus {spec.baseline}"
    is_plain = spec.event is None or label_key(spec.event) in ("1", "yes", "y", "true")
    return spec.outcome if is_plain else f"{spec.outcome} = {spec.event}"


def read_exposure(
    table: pl.DataFrame, profiles: dict[str, ColumnProfile], spec: StudySpec, counted_in: pl.Series
) -> pl.Series | None:
    """`counted_in` are the rows that have a count."""
    if (name := spec.exposure) is None:
        return None
    exposure = require_numbers(table[name], profiles[name], "exposure")
    if len(rows := (counted_in & (exposure <= 0)).arg_true()):
        message = (
            f"The exposure {quote(name)} is zero or negative in {counted(len(rows), 'row')}, first "
            f"in row {rows[0] + 1}. Leave out patients who were never followed, or blank it."
        )
        raise invalid(
            "invalid_exposure", message, parameter="exposure", column=name, row=rows[0] + 1
        )
    return exposure


def utilities_by_level(
    utilities: dict[str, float], column: pl.Series, profile: ColumnProfile
) -> dict[str, float]:
    """A level may be named by its code. One that no row has is kept, since it sets the range."""
    levels = _levels(column)
    found = {find_level(name, levels, profile) or name: worth for name, worth in utilities.items()}
    if len(found) < len(utilities):
        message = f"`utilities` names a level twice: {quote_all(utilities)}."
        raise invalid("invalid_option", message, parameter="utilities", column=profile.name)
    return found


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
    if parameter == "outcome" and profile.caution is None:
        reason += " To use its levels, give each a number in `utilities`."
    return invalid(
        "not_numeric",
        f"`{parameter}` needs a column of numbers. {reason}",
        parameter=parameter,
        column=profile.name,
        row=profile.non_numeric_cells[0].row if profile.non_numeric_cells else None,
    )
