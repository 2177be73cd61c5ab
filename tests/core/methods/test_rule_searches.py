import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import SVC

from elearn import InvalidInputError, make_learner
from elearn.numerics.margins import Classification
from elearn.numerics.tree_search import Leaf, best_tree
from tests.core.plain import with_intercept


def brute_force(ranks, rewards, depth):
    best = rewards.sum(axis=0).max()
    for own in ranks if depth else ():
        for cut in np.unique(own)[:-1]:
            sides = (own <= cut, own > cut)
            best = max(best, sum(brute_force(ranks[:, s], rewards[s], depth - 1) for s in sides))
    return best


def arm_for(node, ranks):
    while not isinstance(node, Leaf):
        node = node.left if ranks[node.feature] <= node.low else node.right
    return node.arm


@given(
    n_rows=st.integers(1, 30),
    n_values=st.sampled_from([2, 5, 40]),
    n_arms=st.integers(2, 4),
    depth=st.integers(1, 2),
    seed=st.integers(0, 999),
)
def test_the_tree_search_matches_brute_force(n_rows, n_values, n_arms, depth, seed):
    rng = np.random.default_rng(seed)
    ranks, rewards = rng.integers(n_values, size=(3, n_rows)), rng.normal(size=(n_rows, n_arms))

    tree = best_tree(ranks, rewards, depth)

    earned = sum(row[arm_for(tree, own)] for row, own in zip(rewards, ranks.T, strict=True))
    assert earned == pytest.approx(brute_force(ranks, rewards, depth))


@pytest.fixture(scope="module")
def tree():
    rng = np.random.default_rng(0)
    age, sex = rng.integers(40, 80, 900), rng.choice(["f", "m"], 900)
    arm, best = (
        rng.choice(["A", "B", "C"], 900),
        np.where(age <= 60, "A", np.where(sex == "f", "B", "C")),
    )
    y = (arm == best) + rng.normal(0, 0.1, 900)
    return make_learner("policy_tree").fit(pl.DataFrame({"age": age, "sex": sex}), y, treatment=arm)


def test_a_tree_reads_as_rules_that_it_follows(tree):
    assert sorted(tree.model_.rules()) == [
        "If age <= 60.5, then A",
        "If age > 60.5 and sex is f, then B",
        "If age > 60.5 and sex is not f, then C",
    ]
    assert tree.predict([[60.5, "f"], [60.6, "f"], [61, "m"]]).tolist() == ["A", "B", "C"]


def test_a_tree_does_not_guess_a_second_choice(tree):
    with pytest.raises(InvalidInputError, match="does not rank the other treatments"):
        tree.model_.recommend({"age": 50, "sex": "f"}, exclude=["A"])


def test_the_hinge_solver_is_a_support_vector_machine():
    rng = np.random.default_rng(0)
    X, cost = rng.normal(size=(200, 3)), rng.dirichlet(np.ones(200))
    label = X[:, 0] - X[:, 1] + rng.normal(size=200) > 0.3
    problem, ours = Classification(with_intercept(X), cost * label, cost * ~label), np.zeros(4)

    for width in (1, 0.1, 0.01, 0.001):
        ours = problem.hinge(0.05, ours, width)

    theirs = SVC(C=1 / 0.05, kernel="linear", tol=1e-8).fit(X, label, cost)
    np.testing.assert_allclose(ours, [*theirs.intercept_, *theirs.coef_[0]], atol=0.01)
