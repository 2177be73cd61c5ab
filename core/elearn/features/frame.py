"""Arrays, pandas and Polars, all as one kind of table."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from elearn.errors import invalid
from elearn.features.durations import as_days, is_duration
from elearn.features.quantities import unmasked
from elearn.features.values import is_missing, label


def has_names(table: object) -> bool:
    """Whether columns are matched by name rather than by position."""
    return hasattr(table, "columns")


def as_frame(table: Any) -> pl.DataFrame:
    """Covariates as Float64, String and Duration columns. An array's are named x0, x1, ..."""
    if isinstance(table, pl.DataFrame):
        columns = table.get_columns()
    elif has_names(table):
        names = [str(name) for name in table.columns]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            message = f"The column {repeated[0]!r} appears more than once."
            raise invalid("duplicate_column", message, column=repeated[0])
        columns = [_from_pandas(name, table.iloc[:, index]) for index, name in enumerate(names)]
    else:
        array = unmasked(table) if isinstance(table, np.ndarray) else np.array(table, dtype=object)
        if array.ndim != 2:
            message = f"X must have one row per patient; got an array of shape {array.shape}."
            raise invalid("invalid_shape", message, parameter="covariates")
        columns = [_from_array(f"x{index}", values) for index, values in enumerate(array.T)]
    return pl.DataFrame([_normalized(column) for column in columns])


def _from_pandas(name: str, column: Any) -> pl.Series:
    if column.dtype.kind in "biuf":
        return pl.Series(name, column.to_numpy(dtype=float, na_value=np.nan))
    if column.dtype.kind == "m":
        return _from_array(name, np.asarray(column))
    if column.dtype.kind == "M":
        raise _not_a_covariate(name, column.dtype)
    values = column.astype(object).where(column.notna(), None).to_numpy()
    return _labels(name, values) if column.dtype == "category" else _from_array(name, values)


def _from_array(name: str, values: np.ndarray) -> pl.Series:
    if values.dtype.kind in "biuf":
        return pl.Series(name, values.astype(float))
    if (days := as_days(values)) is not None:
        microseconds = pl.Series(name, np.rint(days * 86_400e6), nan_to_null=True)
        return microseconds.cast(pl.Int64).cast(pl.Duration("us"))
    if values.dtype.kind not in "OU":
        raise _not_a_covariate(name, values.dtype)
    if any(isinstance(value, str) for value in values):
        return _labels(name, values)
    if any(map(is_duration, values)):
        raise _not_a_covariate(name, "durations among other values")
    try:
        return pl.Series(name, values.astype(float))
    except (TypeError, ValueError):
        raise _not_a_covariate(name, "objects") from None


def _labels(name: str, values: np.ndarray) -> pl.Series:
    labels = [None if not isinstance(v, str) and is_missing(v) else label(v) for v in values]
    return pl.Series(name, labels, dtype=pl.String)


def _normalized(column: pl.Series) -> pl.Series:
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        numbers = column.cast(pl.Float64)
        return numbers.fill_nan(None) if numbers.is_nan().any() else numbers
    if column.dtype in (pl.String, pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    if column.dtype == pl.Duration:
        return column
    raise _not_a_covariate(column.name, column.dtype)


def _not_a_covariate(name: str, kind: object) -> ValueError:
    message = f"The covariate {name!r} holds {kind}, which are neither numbers nor categories."
    return invalid("unusable_covariate", message, parameter="covariates", column=name)
