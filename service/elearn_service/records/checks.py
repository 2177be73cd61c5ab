"""Whether a binding can serve a model."""

import math
import re
from collections.abc import Collection, Iterator

from elearn.errors import InvalidInputError
from elearn.features.numerals import unit_key
from elearn.features.reading import CovariateReader
from elearn.features.schema import Covariate
from elearn.model.document import ModelDocument
from elearn_service.records.binding import (
    Binding,
    Conversion,
    Gender,
    Measurement,
    Presence,
    Source,
)
from elearn_service.records.fhir.units import is_ucum
from elearn_service.runtime.errors import FieldError, unprocessable


def misfits(binding: Binding, model: ModelDocument) -> list[FieldError]:
    covariates = {each.name: each for each in model.covariates}
    errors = list(_unmatched("covariates", "covariate", binding.covariates, covariates))
    # An arm that was left out would have no contraindications, and nobody would have said so.
    if binding.treatments:
        errors += _unmatched("treatments", "treatment", binding.treatments, model.treatments)
    for name, source in binding.covariates.items():
        if name in covariates:
            errors += (
                FieldError(code="misfit", message=each, field=f"covariates.{name}", column=name)
                for each in _unreadable(source, covariates[name])
            )
    return errors


def require_known_units(binding: Binding) -> None:
    errors = [
        FieldError(
            code="unknown_unit",
            message=f"{source.unit!r} is not a UCUM code, as `mm[Hg]` and `kg/m2` are.",
            field=f"covariates.{name}.unit",
            column=name,
        )
        for name, source in binding.covariates.items()
        if isinstance(source, Measurement) and source.unit and not is_ucum(source.unit)
    ]
    if errors:
        raise unprocessable(errors)


def _unmatched(
    field: str, noun: str, bound: Collection[str], needed: Collection[str]
) -> Iterator[FieldError]:
    for name in needed:
        if name not in bound:
            message = f"The binding lacks the model's {noun} {name!r}."
            yield FieldError(code=f"missing_{noun}", message=message, field=f"{field}.{name}")
    for name in bound:
        if name not in needed:
            message = f"The model has no {noun} {name!r}."
            yield FieldError(code=f"unknown_{noun}", message=message, field=f"{field}.{name}")


def _unreadable(source: Source, covariate: Covariate) -> Iterator[str]:
    reader = CovariateReader(covariate)
    if isinstance(source, Presence):
        values = [source.present, source.absent]
    else:
        values = list(source.values.values()) if isinstance(source, Gender | Measurement) else []
    if isinstance(source, Measurement):
        values += [each.value for each in source.groups]
    if not values and not reader.is_numeric:
        yield f"The covariate {covariate.name!r} is a category, but its source gives a number."
    trained = covariate.reading and covariate.reading.unit
    if trained and isinstance(source, Measurement) and not _is_in(source, trained):
        yield (
            f"The covariate {covariate.name!r} was trained in {trained!r}, not {source.unit!r}. "
            "If they are the same, list the former in `conversions` with a factor of 1."
        )
    codes = []
    for value in values:
        try:
            codes.append(code := reader.read(value))
        except InvalidInputError as error:
            yield str(error)
        else:
            if math.isnan(code) or not reader.minimum <= code <= reader.maximum:
                yield f"The covariate {covariate.name!r} was never {value!r} in training."
    if isinstance(source, Presence) and len(set(codes)) < len(codes):
        yield f"`present` and `absent` give {covariate.name!r} the same value."


def _is_in(source: Measurement, trained: str) -> bool:
    """Files write `mmHg` and `lb` for UCUM's `mm[Hg]` and `[lb_av]`."""
    if source.unit is None:
        return True
    same = [name for name, each in source.conversions.items() if each == Conversion(factor=1)]
    plain = (re.sub(r"_av|_i|[][{}_]", "", each) for each in (source.unit, *same))
    return unit_key(trained) in map(unit_key, plain)
