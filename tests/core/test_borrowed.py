"""A caller's pipelines as nuisance models, against the same models cross-fitted by hand."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.special import expit
from sklearn import config_context
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from elearn import ELearner, InvalidInputError
from tests.core.fits import fitting_of

rng = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "age": rng.normal(60, 10, 240),
        "crp": rng.lognormal(size=240),
        "ward": rng.choice(["east", "north", "west"], 240),
    }
)
ARM = 1 * (rng.random(240) < expit(np.log(X["crp"])))
Y = np.log(X["crp"]) + (X["ward"] == "east") + ARM + rng.normal(size=240)
FOLD, WEIGHT = np.arange(240) % 3, rng.uniform(0.2, 1.8, 240)
LOG, WARD = FunctionTransformer(np.log), OneHotEncoder(drop="first")
PICKERS = {
    "by name": make_column_transformer((LOG, ["crp"]), (WARD, ["ward"])),
    "by place": make_column_transformer((LOG, [1]), (WARD, [2])),
    "by type": make_column_transformer(
        (LOG, ["crp"]), (WARD, make_column_selector(dtype_exclude="number"))
    ),
    "by a function": FunctionTransformer(
        lambda table: np.c_[np.log(table["crp"]), table["ward"] == "north", table["ward"] == "west"]
    ),
}


def held_out(table, weight, **models):
    """The propensities and the arms' means, in the caller's rows and units."""
    learner = ELearner(basis="linear", variance="constant", **models)
    fitting = fitting_of(learner, table, Y, treatment=ARM, folds=FOLD, sample_weight=weight)
    nuisances, order = fitting.learn()[0], np.argsort(fitting.sample.source_rows)
    means = fitting.sample.in_units(nuisances.outcome.held_out)
    return nuisances.propensity.held_out[order], means[order]


def by_hand(columns, weight):
    chances, means = np.zeros((2, 240, 2))
    weight = np.ones(240) if weight is None else weight / weight.mean()
    for fold in range(3):
        own, rest = fold == FOLD, fold != FOLD
        logistic = LogisticRegression(tol=1e-9).fit(columns[rest], ARM[rest], weight[rest])
        chances[own] = logistic.predict_proba(columns[own])
        for arm in range(2):
            rows = rest & (arm == ARM)
            line = LinearRegression().fit(columns[rows], Y[rows], weight[rows])
            means[own, arm] = line.predict(columns[own])
    return chances, means


@pytest.mark.parametrize("weight", [None, WEIGHT], ids=["unweighted", "weighted"])
@pytest.mark.parametrize("picker", PICKERS)
def test_a_pipeline_picks_the_callers_own_columns(picker, weight):
    found = held_out(
        X,
        weight,
        propensity=make_pipeline(PICKERS[picker], LogisticRegression(tol=1e-9)),
        treatment_free=make_pipeline(PICKERS[picker], LinearRegression()),
    )

    columns = PICKERS["by a function"].func(X)
    np.testing.assert_allclose(found, by_hand(columns, weight), atol=1e-5)


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_the_last_step_of_a_search_over_nested_pipelines(routing):
    nested = make_pipeline(StandardScaler(), make_pipeline(LinearRegression()))
    search = GridSearchCV(nested, {"standardscaler__with_std": [True]}, cv=2)

    with config_context(enable_metadata_routing=routing):
        means = held_out(X[["age", "crp"]], WEIGHT, treatment_free=search)[1]

    np.testing.assert_allclose(means, by_hand(X[["age", "crp"]].to_numpy(), WEIGHT)[1], atol=1e-6)


def test_a_pipeline_may_model_the_variance_of_a_polars_table():
    picker = FunctionTransformer(lambda table: table.select(pl.col("crp").log()).to_numpy())
    learner = ELearner(basis="linear", variance=make_pipeline(picker, LinearRegression()))
    noisy = Y + 3 * np.random.default_rng(1).normal(size=240) * (X["crp"] > 1)

    fitting = fitting_of(learner, pl.DataFrame(X.to_dict("list")), noisy, treatment=ARM)

    variance = fitting.learn()[0].variance.mean(axis=1)
    is_high = (X["crp"] > 1).to_numpy()[fitting.sample.source_rows]
    assert variance[is_high].mean() > 2 * variance[~is_high].mean()


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([make_column_transformer((LOG, ["CRP"])), LinearRegression()], "treatment_free.*'crp'"),
        ([StandardScaler(), KNeighborsRegressor()], "KNeighborsRegressor takes no sample_weight"),
    ],
)
def test_a_pipeline_that_cannot_fit_is_refused_with_the_cause(steps, cause):
    with pytest.raises(InvalidInputError, match=cause):
        held_out(X, WEIGHT, treatment_free=make_pipeline(*steps))
