"""A job's display names, with the file's variable labels wherever it gives none."""

from collections import Counter
from collections.abc import Collection, Mapping

from elearn.display import LONGEST_NAME, Display, Label
from elearn.errors import invalid
from elearn.features.numerals import are_different_units
from elearn_service.studies.outcome import outcome_name
from elearn_service.studies.spec import StudySpec
from elearn_service.tables.profile import ColumnProfile, TableProfile
from elearn_service.tables.wording import quote


def with_variable_labels(
    asked: Display, spec: StudySpec, profile: TableProfile, arms: Collection[str]
) -> Display:
    columns = profile.by_name()
    asked = asked.for_study(arms, spec.covariates)
    _require_same_unit(asked.outcome, columns[spec.outcome], "display.outcome")
    for name, given in asked.covariates.items():
        _require_same_unit(given, columns[name], "display.covariates")
    labels = {name: _variable_label(columns[name]) for name in spec.covariates}
    # A label that two columns share, such as "Result", would hide which is which.
    uses = Counter([*labels.values(), *map(asked.covariate, spec.covariates)])
    covariates = {
        name: _named(asked.covariates.get(name, Label()), text if uses[text] == 1 else None)
        for name, text in labels.items()
    }
    return asked.model_copy(
        update={
            "outcome": _named(asked.outcome, outcome_label(spec, columns)),
            "covariates": {name: each for name, each in covariates.items() if each != Label()},
        }
    )


def _named(given: Label, default: str | None) -> Label:
    return given if given.name or not default else Label(name=default, unit=given.unit)


def _variable_label(column: ColumnProfile) -> str | None:
    words = "".join(filter(str.isprintable, " ".join((column.description or "").split())))
    return words[:LONGEST_NAME].strip() or None


def outcome_label(spec: StudySpec, columns: Mapping[str, ColumnProfile]) -> str | None:
    """A time's label says nothing of the event that ends it."""
    if spec.survival or not (outcome := _variable_label(columns[spec.outcome])):
        return None
    baseline = spec.baseline and (_variable_label(columns[spec.baseline]) or spec.baseline)
    name = outcome_name(spec.model_copy(update={"outcome": outcome, "baseline": baseline}))
    return name if len(name) <= LONGEST_NAME and name.isprintable() else None


def _require_same_unit(given: Label, column: ColumnProfile, parameter: str) -> None:
    if are_different_units(given.unit, read := column.known_reading().unit):
        message = (
            f"The cells of {quote(column.name)} are in {read!r}, so they cannot be shown as "
            f"{given.unit!r}. A display unit converts nothing."
        )
        raise invalid("wrong_unit", message, parameter=parameter, column=column.name)
