"""What a caller passes to `fit`, checked."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import polars as pl

from elearn.data import inputs
from elearn.errors import invalid
from elearn.features.covariates import describe
from elearn.features.encoding import Basis
from elearn.features.frame import as_frame
from elearn.features.schema import Covariate
from elearn.numerics.arrays import Floats, Indices

MAX_COEFFICIENTS = 4000  # terms times arms; each fold holds a Gram matrix of about this width


@dataclass(frozen=True)
class Study:
    """A caller's data, checked, in the caller's row order."""

    frame: pl.DataFrame
    covariates: list[Covariate]
    outcome: Floats
    arms: inputs.Arms
    patient: Indices
    propensities: Floats | None
    variances: Floats | None

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        patient_id: Any = None,
        propensities: Any = None,
        variances: Any = None,
        modifiers: Sequence[str | int] | None = None,
        categorical: Sequence[str | int] | None = None,
        value_labels: Mapping[str, Mapping[Any, Any]] | None = None,
    ) -> Self:
        frame = as_frame(X)
        if not frame.height:
            raise invalid("no_data", "X has no rows or no columns.", parameter="covariates")
        patient = inputs.read_patients(patient_id, frame.height)
        arms = inputs.read_arms(treatment, patient)
        outcome = inputs.read_outcome(y, frame.height)
        in_rule = frame.columns if modifiers is None else _named(frame, modifiers, "modifiers")
        as_levels = _named(frame, () if categorical is None else categorical, "categorical")
        covariates = [
            describe(
                column,
                categorical=column.name in as_levels,
                modifier=column.name in in_rule,
                value_labels=(value_labels or {}).get(column.name, {}),
            )
            for column in frame
        ]
        if propensities is not None:
            propensities = inputs.read_per_arm(propensities, arms, "propensities")
            propensities = inputs.as_probabilities(propensities, "propensities")
        if variances is not None:
            variances = inputs.read_per_arm(variances, arms, "variances")
        return cls(frame, covariates, outcome, arms, patient, propensities, variances)

    def check_size(self, basis: Basis) -> None:
        per_number = {"linear": 1, "cubic": 3, "spline": 4}[basis]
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


def _named(frame: pl.DataFrame, columns: Sequence[str | int], parameter: str) -> Collection[str]:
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
