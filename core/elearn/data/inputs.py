"""Checks what a caller passes to `fit`, and turns it into arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from elearn.data.alignment import by_arm_name
from elearn.data.arms import Arms, as_floats
from elearn.errors import InvalidInputError, Problem, invalid
from elearn.features.quantities import unmasked
from elearn.features.values import as_number, label_key
from elearn.numerics.arrays import Floats, Indices

MIN_PATIENTS_PER_ARM = 5
_MANY_ARMS = 10


def read_outcome(y: Any, n_rows: int) -> Floats:
    """A finite outcome that varies."""
    outcome = as_floats(as_column(y, n_rows, "outcome"), "outcome")
    if (unusable := ~(np.abs(outcome) < 1e150)).any():
        message = f"The outcome is missing or infinite in {unusable.sum()} rows."
        raise invalid("invalid_outcome", message, parameter="outcome", row=int(unusable.argmax()))
    if np.ptp(outcome) <= 1e-14 * np.abs(outcome).max():
        message = "The outcome is the same in every row, so there is nothing to learn."
        raise invalid("constant_outcome", message, parameter="outcome")
    return outcome


def read_patients(patient_id: Any, n_rows: int) -> Indices:
    """Patients numbered as they first appear; each row is its own without identifiers."""
    if patient_id is None:
        return np.arange(n_rows)
    return factorize(patient_id, n_rows, "patient_id")[1]


def read_arms(treatment: Any, patient: Indices) -> Arms:
    """Two or more arms, each with enough patients."""
    values, appearance = factorize(treatment, len(patient), "treatment")
    order = np.argsort(values, kind="stable")
    arms = Arms(values[order], np.argsort(order)[appearance], order)
    n_arms = len(arms.values)
    if n_arms < 2:
        message = f"The treatment has one arm only ({arms.labels[0]!r}); a rule needs two or more."
        raise invalid("one_arm", message, parameter="treatment")
    counts = count_patients(arms.index, patient, n_arms)
    thin = np.flatnonzero(counts < MIN_PATIENTS_PER_ARM)
    if n_arms > _MANY_ARMS and len(thin):
        is_numeric = all(as_number(value) is not None for value in arms.values[:100])
        if is_numeric or len(thin) > _MANY_ARMS:
            kind = "a continuous measurement" if is_numeric else "an identifier or free text"
            message = (
                f"The treatment has {n_arms} different values and looks like {kind}. "
                "Group it into a few arms."
            )
            raise invalid("continuous_treatment", message, parameter="treatment")
    if len(thin):
        raise InvalidInputError(*(_thin_arm(arms.labels[arm], counts[arm]) for arm in thin))
    if len({label_key(value) for value in arms.values}) < n_arms:
        message = f"Some arms differ only in case or spacing: {sorted(map(str, arms.values))}."
        raise invalid("ambiguous_treatment", message, parameter="treatment")
    return arms


def count_patients(arm: Indices, patient: Indices, n_arms: int) -> Indices:
    """How many different patients received each arm."""
    pairs = np.sort(patient * n_arms + arm)
    is_new = np.concatenate([pairs[:1] >= 0, pairs[1:] != pairs[:-1]])
    return np.bincount(pairs[is_new] % n_arms, minlength=n_arms)


def read_per_arm(values: Any, arms: Arms, parameter: str) -> Floats:
    """Positive (n, K) values, by label from a mapping or a frame, or an array in sorted order."""
    shape = (len(arms.index), len(arms.values))
    values = by_arm_name(values, arms, parameter)
    is_mapping = isinstance(values, Mapping)
    table = arms.table(values, parameter) if is_mapping else as_floats(values, parameter)
    if table.shape != shape:
        message = f"{parameter} must have shape {shape}, a column per arm; got {table.shape}."
        raise invalid("invalid_shape", message, parameter=parameter)
    if (unusable := ~(np.isfinite(table) & (table > 0)).all(axis=1)).any():
        message = f"{parameter} must be positive and finite, but {unusable.sum()} rows are not."
        raise invalid("invalid_value", message, parameter=parameter, row=int(unusable.argmax()))
    return table


def as_probabilities(table: Floats, parameter: str) -> Floats:
    """Rows that sum to one, allowing for rounding as in 0.33, 0.33, 0.33."""
    sums = table.sum(axis=-1, keepdims=True)
    if not ((table > 0).all() and (np.abs(sums - 1) <= 0.0101 + 0.002 * table.shape[-1]).all()):
        message = f"The probabilities in {parameter} must be positive and sum to 1 over the arms."
        raise invalid("invalid_probabilities", message, parameter=parameter)
    return np.asarray(table / sums)


def _thin_arm(name: str, count: int) -> Problem:
    message = (
        f"The arm {name!r} has too few patients: {count}, "
        f"where each arm needs at least {MIN_PATIENTS_PER_ARM}."
    )
    return Problem("too_few_patients", message, parameter="treatment")


def as_column(values: Any, n_rows: int, parameter: str) -> Any:
    """An array or a Polars series, with one value for each row."""
    column = values if isinstance(values, pl.Series) else np.asarray(unmasked(values))
    if len(column.shape) == 2 and column.shape[-1] == 1:
        column = np.ravel(column)
    if column.shape != (n_rows,):
        message = f"{parameter} must have one value for each of {n_rows} rows; got {column.shape}."
        raise invalid("invalid_shape", message, parameter=parameter)
    return column


def factorize(values: Any, n_rows: int, parameter: str) -> tuple[np.ndarray, Indices]:
    column = as_column(values, n_rows, parameter)
    is_objects = isinstance(column, np.ndarray) and column.dtype == object
    try:
        series = pl.Series(column.tolist() if is_objects else column)
    except (TypeError, ValueError):
        series = None
    if series is None or series.dtype == pl.Object:
        message = f"{parameter} must hold labels of one type, with none missing."
        raise invalid("invalid_value", message, parameter=parameter)
    if (missing := (series.fill_nan(None) if series.dtype.is_float() else series).is_null()).any():
        message = f"{parameter} is missing in {missing.sum()} rows."
        raise invalid("invalid_value", message, parameter=parameter, row=missing.arg_max())
    if series.dtype in (pl.Categorical, pl.Enum):
        series = series.cast(pl.String)
    first_rows = series.arg_unique().sort().to_numpy()
    rank = series.rank("dense").to_numpy().astype(np.int64) - 1
    distinct = (
        column[first_rows] if isinstance(column, np.ndarray) else series[first_rows].to_numpy()
    )
    return distinct, np.argsort(rank[first_rows])[rank]
