"""A model's columns, picked from a caller's table."""

from typing import Any

import polars as pl

from elearn.errors import invalid
from elearn.features.frame import as_frame, has_names


def selected(X: Any, names: list[str]) -> pl.DataFrame:
    """In this order. Tables match by name, and plain arrays by position."""
    if has_names(X):
        frame = as_frame(X[[name for name in dict.fromkeys(X.columns) if str(name) in names]])
    elif (frame := as_frame(X)).width == len(names):
        frame.columns = names
    else:
        message = f"X must have the {len(names)} columns of training; got {frame.width}."
        raise invalid("invalid_shape", message, parameter="covariates")
    if absent := [name for name in names if name not in frame.columns]:
        message = f"X lacks the column {absent[0]!r}, which the model was trained with."
        raise invalid("missing_covariate", message, column=absent[0])
    return frame[names]
