from itertools import product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from elearn.numerics.assignment import Limits, best_assignment


def total(benefit, options):
    return benefit[np.arange(len(benefit)), options].sum(axis=-1)


def small_case(kind, rng):
    """Limits that some assignment meets exactly, and benefits that often tie."""
    n_rows, n_options = rng.integers(1, 8), rng.integers(2, 5)
    benefit = rng.normal(size=(n_rows, n_options)).round(rng.choice([0, 9]))
    counts = np.bincount(rng.integers(n_options, size=n_rows), minlength=n_options)
    capped = np.eye(n_options)[rng.permutation(n_options)[: rng.integers(n_options) + 1]]
    prices = rng.uniform(0, 5, (1, n_options)).round(rng.choice([0, 2]))
    usage = {"capacity": capped, "budget": prices, "both": np.vstack([capped, prices])}[kind]
    return benefit * 10.0 ** rng.integers(-6, 6), Limits(usage, usage @ counts)


@pytest.mark.parametrize("kind", ["capacity", "budget", "both"])
def test_small_cases_agree_with_exhaustive_search(kind):
    rng = np.random.default_rng(0)
    for _ in range(25):
        benefit, limits = small_case(kind, rng)
        every = np.array(list(product(range(benefit.shape[1]), repeat=len(benefit))))
        allowed = every[(limits.most + 1e-9 >= limits.usage[:, every].sum(axis=2).T).all(axis=1)]

        options, shortfall, _ = best_assignment(benefit, limits)

        assert (allowed == options).all(axis=1).any()
        best = total(benefit, allowed).max()
        assert total(benefit, options) == pytest.approx(best, abs=1e-9 * np.abs(benefit).max())
        assert shortfall == 0


@pytest.mark.parametrize("decimals", [0, 9])
def test_capacities_agree_with_matching_rows_to_places(decimals):
    benefit = np.random.default_rng(1).normal([0, 1, 2, 3], size=(1200, 4)).round(decimals)
    capacity = np.array([900, 300, 3, 0])
    places = benefit[:, np.repeat(np.arange(4), capacity)]

    options, shortfall, _ = best_assignment(benefit, Limits(np.eye(4), 1.0 * capacity))

    assert (np.bincount(options, minlength=4) <= capacity).all()
    matched = places[linear_sum_assignment(places, maximize=True)].sum()
    assert total(benefit, options) == pytest.approx(matched)
    assert shortfall == 0


def test_a_budget_agrees_with_dynamic_programming():
    benefit, prices = np.random.default_rng(2).normal([0, 1, 2], size=(3000, 3)), [0, 7, 11]
    best = np.zeros(4002)
    for row in benefit:
        shifted = [np.r_[np.full(price, -np.inf), best[: len(best) - price]] for price in prices]
        best = (np.array(shifted) + row[:, None]).max(axis=0)

    options, *_ = best_assignment(benefit, Limits(np.array([prices], float), np.array([4001.0])))

    assert np.take(prices, options).sum() <= 4001
    assert total(benefit, options) == pytest.approx(best[-1], abs=1e-6)


def test_a_budget_is_never_passed_by_a_hair():
    limits = Limits(np.array([[0.0, 10_000_001.0]]), np.array([30_000_002.0]))

    assert best_assignment(np.tile([0.0, 1.0], (5, 1)), limits).options.tolist() == [1, 1, 0, 0, 0]


def test_a_wild_row_does_not_blur_the_others():
    benefit = np.outer(np.random.default_rng(3).uniform(size=5000), [0, 1])
    benefit[0, 1] = 1e10

    options = best_assignment(benefit, Limits(np.eye(2)[1:], np.array([100.0]))).options

    assert set(np.flatnonzero(options)) == set(np.argsort(benefit[:, 1])[-100:])
