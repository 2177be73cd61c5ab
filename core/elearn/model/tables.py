"""A model's results as tidy tables: one row for each estimate."""

from typing import Any

import numpy as np
import polars as pl

from elearn.effects.choice import best_arms
from elearn.errors import InvalidInputError
from elearn.findings import AverageEffect
from elearn.model.fitted import FittedModel
from elearn.results import Coefficient

_ENDS = ("estimate", "ci_low", "ci_high")
_RATIOS = ("risk_ratio", "risk_ratio_ci_low", "risk_ratio_ci_high")
_AVERAGES = {
    "covariate": pl.String,
    "level": pl.String,
    "n_rows": pl.Int64,
    "treatment": pl.String,
    "reference": pl.String,
} | dict.fromkeys((*_ENDS, *_RATIOS, "interaction_adjusted_p_value"), pl.Float64)


def effects_table(model: FittedModel, X: Any, level: float) -> pl.DataFrame:
    effects = model.effects(X)
    try:
        low, high = model.effect_intervals(X, level)
    except InvalidInputError as error:
        if error.problems[0].code != "no_intervals":
            raise
        low = high = np.full_like(effects, np.nan)
    rows, arms = np.indices(effects.shape)
    columns = {
        "row": rows,
        "treatment": np.array(model.document.treatments)[arms],
        "effect": effects,
        "ci_low": low,
        "ci_high": high,
        "recommended": arms == best_arms(model.merit(model.codes(X)))[:, None],
    }
    return pl.DataFrame({name: each.ravel() for name, each in columns.items()}, nan_to_null=True)


def coefficients_table(model: FittedModel) -> pl.DataFrame:
    labels = ("term", "covariate", "treatment")
    schema = {
        name: pl.String if name in labels else pl.Float64 for name in Coefficient.model_fields
    }
    return pl.DataFrame([each.model_dump() for each in model.coefficients()], schema)


def average_effects_table(model: FittedModel) -> pl.DataFrame:
    document = model.document
    overall = document.findings.average_effects or ()
    rows = [(None, None, document.n_rows_used, *_cells(each), None) for each in overall]
    rows += [
        (subgroup.covariate, level.level, level.n_rows, *_cells(each), subgroup.adjusted_p_value)
        for subgroup in document.findings.subgroups or ()
        for level in subgroup.levels
        for each in level.effects
    ]
    return pl.DataFrame(rows, _AVERAGES, orient="row")


def _cells(effect: AverageEffect) -> list[object]:
    numbers = [getattr(each, end, None) for each in (effect, effect.risk_ratio) for end in _ENDS]
    return [effect.treatment, effect.reference, *numbers]
