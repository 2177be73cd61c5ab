"""A test of whether the conditional average treatment effect (CATE) varies at all.

If it does not, no function of the covariates is correlated with what a constant effect leaves of
E-Learning's equation. The test tries four kinds of function, each with its share of the 5%.
"""

import numpy as np
from scipy.special import chdtrc, ndtr

from elearn.effects.problem import EffectProblem
from elearn.evaluation.scores import Scores
from elearn.findings import Heterogeneity
from elearn.numerics.arrays import Floats
from elearn.numerics.figures import p_text
from elearn.numerics.score_test import p_values

_SHARES = {"all slopes": 0.45, "one slope": 0.2, "one bend": 0.1, "the rule": 0.25}
_MAX_ROWS = 200_000
_MAX_CELLS = 4_000_000  # rows times the functions tried
_INTERCEPT = np.array([0])


def heterogeneity(scores: Scores, held_out: Floats, *, is_of_ratios: bool = False) -> Heterogeneity:
    """`held_out` (n, K) holds each row's scores from a rule that never saw it."""
    by_kind = {"the rule": along_the_rule(scores, held_out), **_along_covariates(_problem(scores))}
    # Sidak's correction, with unequal shares.
    least = min(-np.log1p(-min(p, 1 - 1e-12)) / _SHARES[kind] for kind, p in by_kind.items())
    p_value = float(-np.expm1(-least))
    finding = (
        "The treatments' effects differ between patients"
        if p_value < 0.05
        else "There is no clear sign that the treatments' effects differ between patients"
    )
    verdict = f"{finding} ({p_text(p_value)})."
    if is_of_ratios and p_value >= 0.05:
        verdict += " The model's gains still follow risk, because it starts from a common ratio."
    return Heterogeneity(p_value=p_value, verdict=verdict)


def _problem(scores: Scores) -> EffectProblem:
    nuisances, means = scores.nuisances, scores.nuisances.outcome.held_out
    variance = np.ones_like(means) if nuisances.variance is None else nuisances.variance
    return EffectProblem(scores.sample, nuisances.propensity.held_out, means, variance)


def _along_covariates(problem: EffectProblem) -> dict[str, float]:
    sample, width = problem.sample, problem.sample.n_arms - 1
    terms = [(at, term) for at, term in enumerate(sample.encoding.terms, 1) if not term.curve]
    if not terms:
        return {}
    rows = sample.folds.spread(int(np.clip(_MAX_CELLS // (len(terms) * width), 2000, _MAX_ROWS)))
    values = sample.design[np.ix_(rows, np.array([at for at, _ in terms]))]
    test, instrument = problem.score_test(rows, _INTERCEPT)
    slopes = test.contributions(values, instrument)
    found = {"all slopes": _together(slopes), "one slope": _least(p_values(slopes))}
    if numbers := [at for at, (_, term) in enumerate(terms) if term.source == "value"]:
        found["one bend"] = _least(test.p_values(np.sqrt(1 + values[:, numbers] ** 2), instrument))
    return found


def along_the_rule(scores: Scores, held_out: Floats) -> float:
    """A one-sided p-value. It finds whatever shape the rule found."""
    sample, problem = scores.sample, _problem(scores)
    rows = sample.folds.spread(_MAX_ROWS)
    by_fold = np.split(held_out[rows], np.searchsorted(rows, sample.folds.bounds[1:-1]))
    predicted = np.vstack([each - each.mean(axis=0) for each in by_fold]) @ sample.coding
    if np.abs(predicted).max() <= 1e-9 * np.abs(held_out).max():
        return 1.0
    test, instrument = problem.score_test(rows, _INTERCEPT)
    along = (predicted * instrument).sum(axis=1, keepdims=True)
    # Each fold's rule is made of the other folds' noise, which can double the variance.
    return float(ndtr(-test.contributions(np.ones_like(along), along).sum() / np.sqrt(2)))


def _together(contributions: Floats) -> float:
    """The sum of squares, by Satterthwaite's approximation. It needs no inverse, so few rows do."""
    scores = contributions.reshape(len(contributions), -1)
    correlation = scores.T @ scores
    mean, half_variance = np.trace(correlation), (correlation**2).sum()
    if not half_variance:
        return 1.0
    statistic = (scores.sum(axis=0) ** 2).sum()
    return float(chdtrc(mean**2 / half_variance, statistic * mean / half_variance))


def _least(by_term: Floats) -> float:
    """The smallest p-value, with Bonferroni's correction."""
    return min(float(by_term.min()) * len(by_term), 1.0)
