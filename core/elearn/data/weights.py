"""Sampling weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from elearn.data.arms import as_floats
from elearn.data.inputs import as_column
from elearn.errors import invalid
from elearn.numerics.arrays import Floats, Mask

_BITS = 36  # rounding there lets weights on another scale give the very same bits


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
