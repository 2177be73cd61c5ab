"""What a caller's scikit-learn estimator is given: its table, its seed and its weights."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import polars as pl
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from elearn.data.sample import Sample
from elearn.errors import invalid
from elearn.numerics.arrays import Floats, Indices

Table = Callable[[Indices], Any]  # some rows of the sample, as an estimator's X


def tables(estimator: Any, sample: Sample) -> Iterator[Table]:
    """The forms of the covariates that it may want, the likeliest first.

    The design's columns are standardized and in an order of their own. So an estimator that picks
    columns, by name or by place, gets the covariates as the caller knows them.
    """

    if not any(isinstance(each, ColumnTransformer) for each in estimator.get_params().values()):
        yield lambda rows: sample.design[rows, 1:]
    columns = dict(_named_columns(sample))
    if find_spec("pandas"):  # scikit-learn selects columns by their type in pandas alone
        import pandas as pd

        yield pd.DataFrame(columns).take
    yield pl.DataFrame(columns, nan_to_null=True).__getitem__


def _named_columns(sample: Sample) -> Iterator[tuple[str, Floats | list[str | None]]]:
    for covariate, codes in zip(sample.encoding.covariates, sample.codes().T, strict=True):
        if levels := covariate.levels:
            yield covariate.name, [None if np.isnan(at) else levels[int(at)] for at in codes]
        else:
            yield covariate.name, codes


def fitted(estimator: Any, sample: Sample, table: Table, rows: Indices, target: np.ndarray) -> Any:
    """A seeded clone, fitted to these rows under the sampling weights."""
    fresh = clone(estimator)
    unseeded = [
        name
        for name, value in fresh.get_params().items()
        if name.endswith("random_state") and value is None
    ]
    fresh.set_params(**dict.fromkeys(unseeded, sample.seed % 2**32))
    if not np.ptp(sample.weight):
        return fresh.fit(table(rows), target[rows])
    with config_context(enable_metadata_routing=False):  # or each step would have to ask for them
        return fresh.fit(table(rows), target[rows], **{_weight_name(fresh): sample.weight[rows]})


def _weight_name(estimator: Any) -> str:
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_name(last)}"
    if isinstance(estimator, GridSearchCV | RandomizedSearchCV):
        return _weight_name(estimator.estimator)
    if not has_fit_parameter(estimator, "sample_weight"):
        message = (
            f"{type(estimator).__name__} takes no sample_weight, so it cannot model these data."
        )
        raise invalid("invalid_option", message, parameter="weight")
    return "sample_weight"
