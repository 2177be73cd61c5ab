"""The loops behind boosted and kernel effects, against their definitions."""

from itertools import combinations, permutations

import numpy as np
import pytest

from elearn.effects.flexible.rule import FlexibleRule
from elearn.effects.linear.rule import LinearRule
from elearn.effects.rule import Frame
from elearn.features.schema import Term
from elearn.numerics.coding import simplex_coding
from elearn.numerics.piece_loops import PieceScorer
from elearn.numerics.pieces import Factor, Piece, PieceSum
from elearn.numerics.stepwise import stepwise
from tests.core.plain import FACTORS

WIDTH = 9
DESIGN = np.random.default_rng(0).normal(size=(40, WIDTH)).round(1)  # some fall on the knots
DESIGN[:, 0] = 1.0
INDEX = [0.0, 0.6, -0.8, *[0.0] * (WIDTH - 3)]


def value(factor):
    inputs = np.column_stack([DESIGN, DESIGN @ INDEX])
    return FACTORS[factor.kind]((inputs[:, factor.input] - factor.knot) / factor.width)


def shares_of(piece):
    """(n, 1 + covariates) for a rule whose contrast is that piece."""
    coding = simplex_coding(2)
    summary = LinearRule(
        gives_effects=True,
        columns=[0],
        coding=coding.tolist(),
        coefficients=[[0.0]],
        penalty_strength=None,
        inference=None,
    )
    effects = PieceSum(indexes=[INDEX], pieces=[piece], weights=[[1 / np.ptp(coding)]])
    terms = [
        Term(name=f"x{at}", covariate=at, source="value", center=0, scale=1)
        for at in range(WIDTH - 1)
    ]
    rule = FlexibleRule(effects=effects, uncertainty=None, summary=summary)
    first = np.zeros(len(DESIGN), dtype=np.int64)
    return rule.scorer(Frame(terms, WIDTH - 1, 2, 1.0)).shares(DESIGN, first, first + 1)


@pytest.mark.parametrize("kind", FACTORS)
def test_a_piece_is_the_product_of_its_factors_within_its_limits(kind):
    factors = (Factor(3, kind, DESIGN[0, 3], 2.0), Factor(WIDTH, "fall", 0.5))
    pieces = [Piece(factors), Piece(factors, (-0.1, 0.4)), Piece(())]
    scorer = PieceScorer(
        PieceSum(indexes=[INDEX], pieces=pieces, weights=np.eye(3).tolist()), WIDTH
    )

    product = value(factors[0]) * value(factors[1])
    expected = np.column_stack([product, product.clip(-0.1, 0.4), DESIGN[:, 0]])
    np.testing.assert_allclose(scorer(DESIGN), expected, atol=1e-12)
    np.testing.assert_allclose(scorer.table(DESIGN).T, expected, atol=1e-12)


@pytest.mark.parametrize("kinds", [["above", "rise", "line"], ["bump"] * 6])
def test_drivers_are_shapley_values(kinds):
    factors = tuple(Factor(at, kind, 0.2, typical=at / 7) for at, kind in enumerate(kinds, start=1))
    typical, actual = [each.typical for each in factors], [value(each) for each in factors]
    orders = [*permutations(range(len(factors)))]
    expected = np.zeros((len(DESIGN), WIDTH))
    expected[:, 0] = np.prod(typical)
    for order in orders:
        now = np.tile(typical, (len(DESIGN), 1))
        for at in order:
            before, now[:, at] = now.prod(axis=1), actual[at]
            expected[:, 1 + at] += (now.prod(axis=1) - before) / len(orders)

    np.testing.assert_allclose(shares_of(Piece(factors)), expected, atol=1e-12)


def test_an_index_passes_its_share_to_its_columns_even_at_a_limit():
    factor = Factor(WIDTH, "rise", -1.0, typical=1.0)

    shares = shares_of(Piece((factor,), (0.5, 1.5)))

    np.testing.assert_allclose(shares.sum(axis=1), value(factor).clip(0.5, 1.5))
    inside = abs(DESIGN @ INDEX) < 0.5
    np.testing.assert_allclose(shares[inside, 1:], (DESIGN * INDEX)[inside, 1:], atol=1e-12)


def test_stepwise_selection_finds_the_best_subset_and_its_least_squares():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(80, 7))
    X[:, 0] = X[:, 2] + X[:, 4] + rng.normal(size=80)  # a decoy, which the search starts from
    X[:, 6] = X[:, 2]
    y = X[:, 2] + X[:, 4] + rng.normal(size=80)

    def objective(columns):
        return np.sum((y - X[:, columns] @ np.linalg.lstsq(X[:, columns], y)[0]) ** 2) + 8 * len(
            columns
        )

    gram = np.column_stack([X, y]).T @ np.column_stack([X, y])
    chosen = stepwise(gram, np.full(7, 8.0), n_first=1, most=7)

    subsets = ([*each] for size in range(1, 7) for each in combinations(range(6), size))
    assert np.flatnonzero(chosen).tolist() == min(subsets, key=objective)
    np.testing.assert_allclose(gram[:-1, -1][chosen], np.linalg.lstsq(X[:, chosen], y)[0])
