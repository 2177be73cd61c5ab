"""What a caller passes to `fit`, checked."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from elearn.data import inputs
from elearn.data.alignment import check_aligned
from elearn.data.arms import Arms
from elearn.data.observations import MissingOutcomes, has_outcome, read_observations
from elearn.data.weights import kept_rows, read_weights
from elearn.errors import InvalidInputError, invalid
from elearn.features.covariates import Readings, checked_readings, describe
from elearn.features.encoding import Basis
from elearn.features.frame import as_frame, has_names
from elearn.features.schema import Covariate
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.results import Notice

MAX_COEFFICIENTS = 4000  # terms times arms; each fold holds a Gram matrix of about this width


@dataclass(frozen=True)
class Study:
    """A caller's data, checked, in the caller's row order. Rows of zero weight are left out.

    The last `n_adjustments` covariates only adjust for confounding, and no request gives them.
    """

    frame: pl.DataFrame
    covariates: list[Covariate]
    n_adjustments: int
    outcome: Floats  # NaN where it is missing and to be adjusted for
    event: Mask | None  # whether a time ended in the event
    arms: Arms
    patient: Indices
    weight: Floats  # with a mean of one
    source_rows: Indices  # each row's place in the caller's data
    propensities: Floats | None
    variances: Floats | None
    check_values: bool
    warnings: list[Notice]

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        event: Any = None,
        missing_outcomes: MissingOutcomes | None = None,
        patient_id: Any = None,
        sample_weight: Any = None,
        propensities: Any = None,
        variances: Any = None,
        modifiers: Sequence[str | int] | None = None,
        categorical: Sequence[str | int] | None = None,
        adjust_for: Sequence[str] | None = None,
        value_labels: Mapping[str, Mapping[Any, Any]] | None = None,
        readings: Readings | None = None,
        check_values: bool = True,
    ) -> Self:
        warnings = check_aligned(
            X=X,
            y=y,
            treatment=treatment,
            event=event,
            patient_id=patient_id,
            sample_weight=sample_weight,
            propensities=propensities,
            variances=variances,
        )
        frame = as_frame(X)
        if not frame.height:
            raise invalid("no_data", "X has no rows or no columns.", parameter="covariates")
        weight = read_weights(sample_weight, frame.height)
        if missing_outcomes == "drop":
            weight = read_weights(weight * has_outcome(y, event, frame.height), frame.height)
        kept = weight > 0
        frame, source_rows = kept_rows(frame, kept, "covariates"), np.flatnonzero(kept)
        with _rows_renumbered(source_rows):
            patient = inputs.read_patients(kept_rows(patient_id, kept, "patient_id"), frame.height)
            arms = inputs.read_arms(kept_rows(treatment, kept, "treatment"), patient)
            outcome, event = read_observations(y, event, kept, missing_outcomes)
            if (propensities := kept_rows(propensities, kept, "propensities")) is not None:
                propensities = inputs.read_per_arm(propensities, arms, "propensities")
                propensities = inputs.as_probabilities(propensities, "propensities")
            if (variances := kept_rows(variances, kept, "variances")) is not None:
                variances = inputs.read_per_arm(variances, arms, "variances")
        adjusting = named_columns(frame, adjust_for, "adjust_for")
        asked = [name for name in frame.columns if name not in adjusting]
        in_rule = asked if modifiers is None else named_columns(frame, modifiers, "modifiers")
        if adjusting and not (asked and has_names(X) and set(in_rule) <= set(asked)):
            message = "adjust_for must name columns of a table that has others, and no modifier."
            raise invalid("invalid_option", message, parameter="adjust_for")
        read_as = checked_readings(readings, frame.columns)
        as_levels = named_columns(frame, categorical, "categorical")
        covariates = [
            describe(
                column,
                categorical=column.name in as_levels,
                modifier=column.name in in_rule,
                value_labels=(value_labels or {}).get(column.name, {}),
                reading=read_as.get(column.name),
            )
            for column in frame
        ]
        return cls(
            frame=frame,
            covariates=sorted(covariates, key=lambda each: each.name in adjusting),
            n_adjustments=len(adjusting),
            outcome=outcome,
            event=event,
            arms=arms,
            patient=patient,
            weight=weight[kept],
            source_rows=source_rows,
            propensities=propensities,
            variances=variances,
            check_values=check_values,
            warnings=warnings,
        )

    def check_size(self, basis: Basis) -> None:
        per_number = {"cubic": 3, "spline": 4}.get(basis, 1)
        n_terms = sum(
            (len(each.levels) - 1 if each.levels else per_number if each.modifier else 1)
            + (each.n_missing > 0)
            for each in self.covariates
        )
        if n_terms * len(self.arms.values) > MAX_COEFFICIENTS:
            message = (
                f"The covariates make {n_terms} terms for each of {len(self.arms.values)} arms, "
                f"above the limit of {MAX_COEFFICIENTS} in all. Use fewer covariates or levels."
            )
            raise invalid("too_many_terms", message, parameter="covariates")


@contextmanager
def _rows_renumbered(source_rows: Indices) -> Iterator[None]:
    """Makes errors point at the caller's rows, whichever were left out."""
    try:
        yield
    except InvalidInputError as error:
        problems = (
            each if each.row is None else replace(each, row=int(source_rows[each.row]))
            for each in error.problems
        )
        raise InvalidInputError(*problems) from None


def named_columns(
    frame: pl.DataFrame, columns: Sequence[str | int] | None, parameter: str
) -> Collection[str]:
    if columns is None:
        return ()
    if isinstance(columns, str):
        message = f"{parameter} must be a list of columns; got the text {columns!r}."
        raise invalid("invalid_option", message, parameter=parameter)
    known: dict[str | int, str] = dict(enumerate(frame.columns))
    known.update({name: name for name in frame.columns})
    for column in columns:
        if column not in known:
            message = f"{parameter} lists {column!r}, which is not among the covariates."
            raise invalid("unknown_column", message, parameter=parameter, column=str(column))
    return {known[column] for column in columns}
