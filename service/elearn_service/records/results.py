"""One result's value, in the model's terms."""

import math

from elearn_service.records.binding import Measurement
from elearn_service.records.fhir.datatypes import Quantity
from elearn_service.records.fhir.resources import Result
from elearn_service.records.fhir.systems import UCUM, canonical_system
from elearn_service.records.fhir.units import Scale, is_same_unit, scale_between
from elearn_service.records.gaps import GapError, quoted
from elearn_service.records.readings import Reading


def read_result(source: Measurement, result: Result) -> Reading:
    if source.unit is None:
        return _category(source, result)
    if result.value_integer is not None:
        return _number(source, source.unit, Quantity(value=result.value_integer))
    if result.value_quantity is not None:
        return _number(source, source.unit, result.value_quantity)
    raise GapError("not_a_quantity", "the latest result is not a single number with a unit")


def _number(source: Measurement, unit: str, quantity: Quantity) -> Reading:
    stated = quantity.code or quantity.unit or "1"
    sent = Reading(quantity.value, stated[:40]).shown
    if quantity.comparator:
        bound = quoted(quantity.comparator + sent)
        raise GapError("bound", f"the latest result is only a bound, {bound}")
    is_coded = bool(quantity.code) and canonical_system(quantity.system) in ("", UCUM)
    scale = _scale(source, unit, stated, is_coded=is_coded)
    if scale is None and not (quantity.code or quantity.unit):
        raise GapError("no_unit", f"the latest result, {sent}, has no unit")
    if scale is None or quantity.value is None or not math.isfinite(scale(quantity.value)):
        reason = (
            f"the latest result, {quoted(sent)}, is in a unit that cannot be converted to {unit}"
        )
        raise GapError("unconvertible_unit", reason)
    notes = [] if scale == Scale() else [f"converted from {sent}"]
    return Reading(float(scale(quantity.value)), unit, notes=notes)


def _scale(source: Measurement, unit: str, stated: str, *, is_coded: bool) -> Scale | None:
    """Display text is not UCUM, so it counts only where the binding spells it the same way."""
    known = {unit: Scale()}
    known |= {name: Scale(each.factor, each.offset) for name, each in source.conversions.items()}
    if stated in known:
        return known[stated]
    for name, scale in known.items():
        if is_same_unit(stated, name):
            return scale
    for name, last in known.items():
        first = scale_between(stated, name) if is_coded or stated == "1" else None
        if first is not None and (is_coded or first == Scale()):
            return Scale(first.factor * last.factor, last(first.offset))
    return None


def _category(source: Measurement, result: Result) -> Reading:
    if concept := result.value_codeable_concept:
        keys, name = sorted(concept.codes) or [concept.text], concept.name
    else:
        plain = (result.value_string, result.value_boolean, result.value_integer)
        given = next((each for each in plain if each is not None), None)
        if given is None:
            raise GapError("not_a_category", "the latest result is not a category")
        name = given.strip() if isinstance(given, str) else str(given).lower()
        keys = [name]
    values = {value for key in keys for value in source.categories.get(key, ())}
    if not values:
        raise GapError("unknown_value", f"the binding has no value for the result {quoted(name)}")
    if len(values) > 1:
        raise GapError("conflict", f"the codes of the result {quoted(name)} conflict")
    return Reading(values.pop())
