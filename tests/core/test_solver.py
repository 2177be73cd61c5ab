import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Lasso, LogisticRegression

from elearn.nuisance.propensity.multinomial import MultinomialLoss, curvature_at
from elearn.numerics.coding import simplex_coding
from elearn.numerics.group_lasso import GroupLasso, Groups
from elearn.numerics.moments import Moments, Rows
from elearn.numerics.newton import proximal_newton
from elearn.simulation import PaperDesign
from tests.core.plain import with_intercept


def problem(n_rows, width, seed):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(n_rows, width)) + rng.normal(size=(n_rows, 1))
    response = columns[:, :3].sum(axis=1) + rng.normal(size=n_rows)
    return Rows(columns, response, rng.exponential(size=n_rows))


@given(
    sizes=st.lists(st.integers(1, 6), min_size=3, max_size=12),
    n_rows=st.sampled_from([15, 200]),
    share=st.floats(0.02, 1.2),
    ridge=st.sampled_from([0.0, 1e-3]),
    seed=st.integers(0, 999),
)
def test_the_solution_meets_the_optimality_conditions(sizes, n_rows, share, ridge, seed):
    columns, response, weight, _ = rows = problem(n_rows, sum(sizes), seed)
    groups = Groups.of(sizes, [0.0, *np.sqrt(sizes[1:])])
    solver = GroupLasso(Moments.of(rows), groups, ridge)
    strength = share * solver.null_strength(groups.weights)

    solution = solver.solve(strength)

    gradient = columns.T @ (weight * (response - columns @ solution)) / weight.sum()
    edges = np.cumsum(sizes)[:-1]
    parts = zip(np.split(solution, edges), np.split(gradient, edges), groups.weights, strict=True)
    for own, own_gradient, penalty in parts:
        if own.any():
            slope = strength * penalty / np.linalg.norm(own) + ridge * (penalty > 0)
            np.testing.assert_allclose(own_gradient, slope * own, atol=1e-6)
        else:
            assert np.linalg.norm(own_gradient) <= strength * penalty + 1e-6
    assert solver.converged
    assert solution[sizes[0] :].any() == (share < 1)


@pytest.mark.parametrize("strength", [0.01, 0.3])
def test_groups_of_one_give_scikit_learns_lasso(strength):
    rows = problem(80, 20, seed=1)

    ours = GroupLasso(Moments.of(rows), Groups.of([1] * 20, [1.0] * 20)).solve(strength)

    theirs = Lasso(strength, fit_intercept=False, tol=1e-14, max_iter=100_000).fit(*rows[:3])
    np.testing.assert_allclose(ours, theirs.coef_, atol=1e-6)


def test_the_unpenalized_multinomial_is_scikit_learns():
    study = PaperDesign(n_covariates=5).draw(800)
    design, coding, start = with_intercept(study.X), simplex_coding(3), np.zeros(12)
    curvature = curvature_at(design, start, coding, Groups.of([2] * 6, [0.0] + [1.0] * 5))

    model = MultinomialLoss(design, study.treatment, np.ones(len(design)), coding, [slice(None)])
    ours = proximal_newton(model.loss_and_descent, start, np.zeros(6), curvature, 1e-14)
    ours = ours.reshape(6, 2) @ coding.T

    theirs = LogisticRegression(C=1e12, tol=1e-10).fit(study.X, study.treatment)
    np.testing.assert_allclose(ours, np.vstack([theirs.intercept_, theirs.coef_.T]), atol=1e-4)
