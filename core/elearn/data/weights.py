"""Sampling weights."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from elearn.codes import Code
from elearn.data.arms import Arms, as_floats
from elearn.data.inputs import as_column
from elearn.errors import invalid
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.results import Notice

_BITS = 36  # rounding there lets weights on another scale give the very same bits
_FEW_PATIENTS = 10


def read_weights(values: Any, n_rows: int) -> Floats:
    """Weights whose positive members have a mean of one."""
    if values is None:
        return np.ones(n_rows)
    weight = as_floats(as_column(values, n_rows, "weight"), "weight")
    if (unusable := ~(np.isfinite(weight) & (weight >= 0))).any():
        message = f"The weight is missing, infinite or negative in {unusable.sum()} rows."
        raise invalid("invalid_weight", message, parameter="weight", row=int(unusable.argmax()))
    if not weight.any():
        raise invalid("invalid_weight", "Every weight is zero.", parameter="weight")
    relative = weight / weight.max()
    fraction, exponent = np.frexp(relative / relative[relative > 0].mean())
    return np.asarray(np.ldexp(np.rint(np.ldexp(fraction, _BITS)), exponent - _BITS))


def weight_notices(weight: Floats, arms: Arms, patient: Indices) -> Iterator[Notice]:
    """A few patients who carry an arm decide its results, and hide their own noise."""
    for arm, name in enumerate(arms.labels if np.ptp(weight) else ()):
        own = np.bincount(patient, weight * (arms.index == arm))
        effective, count = own.sum() ** 2 / (own @ own), np.count_nonzero(own)
        if effective < min(_FEW_PATIENTS, count / 2):
            message = (
                f"The weights on {name!r} are so uneven that its {count:,} patients count as "
                f"{effective:.1f}, and its intervals may be far too narrow. Check the largest."
            )
            yield Notice(code=Code.DOMINANT_WEIGHTS, message=message, treatment=name)


def kept_rows(values: Any, kept: Mask, parameter: str) -> Any:
    """Some rows of a column, a table or a mapping of columns, in the type that it came in."""
    if values is None or kept.all():
        return values
    if isinstance(values, Mapping):
        return {key: kept_rows(each, kept, parameter) for key, each in values.items()}
    table = values if hasattr(values, "shape") else np.array(values, dtype=object)
    if table.shape[:1] != kept.shape:
        message = (
            f"{parameter} must have one value for each of {len(kept)} rows; got {table.shape}."
        )
        raise invalid("invalid_shape", message, parameter=parameter)
    return table.filter(kept) if isinstance(table, pl.Series | pl.DataFrame) else table[kept]
