import numpy as np
import pandas as pd
import polars as pl
import pytest

from elearn import ELearner
from elearn.simulation import diabetes_study

STUDY = diabetes_study(1100, random_state=3)
X = STUDY.drop("patient_id", "therapy", "hba1c_change")
Y, ARM = STUDY["hba1c_change"].to_numpy(), STUDY["therapy"]


def answers(X=X, y=Y, arm=ARM, **options):
    """Effects and their intervals' ends, (3, n, K)."""
    rule = ELearner(**options).fit(X, y, treatment=arm)
    return np.array([rule.effects(X), *rule.effect_intervals(X)])


@pytest.fixture(scope="module")
def reference():
    return answers()


def test_adding_a_constant_to_the_outcome_changes_nothing(reference):
    np.testing.assert_allclose(answers(y=Y + 1000), reference, atol=1e-6)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_rescaling_the_outcome_rescales_the_effects(reference, factor):
    np.testing.assert_allclose(answers(y=Y * factor) / factor, reference, atol=1e-6)


def test_minimizing_is_maximizing_the_negative(reference):
    effects, low, high = answers(y=-Y, direction="minimize")

    np.testing.assert_allclose(-np.array([effects, high, low]), reference, atol=1e-6)


@pytest.mark.parametrize("factor", [1e-4, -18.0])
def test_a_covariates_unit_changes_nothing(reference, factor):
    converted = X.with_columns(pl.col("hba1c", "bmi") * factor + 32)

    np.testing.assert_allclose(answers(converted), reference, atol=1e-6)


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_renaming_the_arms_only_reorders_them(preset):
    names = sorted(ARM.unique())
    renamed = ARM.replace(names, ["c", "a", "d", "b"])

    reordered = answers(arm=renamed, preset=preset)[..., [2, 0, 3, 1]]

    np.testing.assert_allclose(reordered, answers(preset=preset), atol=1e-9)


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_neither_threads_nor_the_order_of_columns_change_a_bit(preset):
    reordered = answers(X.select(X.columns[::-1]), preset=preset, n_jobs=3)

    np.testing.assert_array_equal(reordered, answers(preset=preset))


def test_another_seed_gives_another_fit(reference):
    assert not np.allclose(answers(random_state=1), reference, atol=1e-6)


def test_pandas_gives_what_polars_gives(reference):
    frame = pd.DataFrame(X.to_dict(as_series=False))

    np.testing.assert_array_equal(answers(frame, pd.Series(Y), pd.Series(list(ARM))), reference)


def test_effects_sum_to_zero_and_lie_within_their_intervals(reference):
    effects, low, high = reference

    np.testing.assert_allclose(effects.sum(axis=1), 0, atol=1e-12)
    assert ((low <= effects) & (effects <= high) & (low < high)).all()
