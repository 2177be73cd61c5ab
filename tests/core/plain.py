"""A plain second implementation of the paper's formulas, which shares no code with the library."""

import numpy as np

FACTORS = {
    "line": lambda u: u,
    "above": lambda u: 1.0 * (u > 0),
    "below": lambda u: 1.0 * (u <= 0),
    "rise": lambda u: np.maximum(u, 0),
    "fall": lambda u: np.maximum(-u, 0),
    "bump": lambda u: np.exp(-(u**2) / 2),
}


def unit_vectors(n_arms):
    """The paper's equiangular coding, (K, K - 1)."""
    first = np.full(n_arms - 1, (n_arms - 1) ** -0.5)
    shift = -(1 + np.sqrt(n_arms)) / (n_arms - 1) ** 1.5
    return np.vstack([first, shift + np.sqrt(n_arms / (n_arms - 1)) * np.eye(n_arms - 1)])


def with_intercept(X):
    return np.column_stack([np.ones(len(X)), X])


def literal_effects(X, response, arm, propensity, variance):
    """Effects (n, K) from the efficient estimating equation, inverting a matrix per patient."""
    n_arms, terms = propensity.shape[1], with_intercept(X)
    codes = unit_vectors(n_arms)
    matrix, vector = 0, 0
    for x, y, a, p, v in zip(terms, response, arm, propensity, variance, strict=True):
        spread = sum(v[k] * np.outer(codes[k], codes[k]) / p[k] for k in range(n_arms))
        instrument = np.kron(np.linalg.inv(spread) @ codes[a] / p[a], x)
        matrix = matrix + np.outer(instrument, (1 - 1 / n_arms) * np.kron(codes[a], x))
        vector = vector + instrument * y
    coefficients = np.linalg.solve(matrix, vector).reshape(n_arms - 1, -1)
    return (1 - 1 / n_arms) * terms @ coefficients.T @ codes.T


def piece_values(piece, inputs):
    """(n,): a product of factors, within its limits."""
    values = np.ones(len(inputs))
    for each in piece.factors:
        values *= FACTORS[each.kind]((inputs[:, each.input] - each.knot) / each.width)
    return np.clip(values, *piece.limits or (-np.inf, np.inf))


def fit(learner, study, **known):
    return learner.fit(study.X, study.y, treatment=study.treatment, **known)


def error_of(learner, study):
    """The effects' root mean squared error."""
    return np.sqrt(np.mean((learner.effects(study.X) - study.effects) ** 2))


def codes_of(learner):
    return {warning.code for warning in learner.warnings_}
