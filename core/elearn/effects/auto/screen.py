"""A quick score test of linear effects against steps, bends, products, risk and noise.

Inverse-variance weights are deaf to noisy patients, so each probe is also tried without them.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from elearn.effects.auto.probes import Probe, general_probes, particular_probes
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import interact

_MAX_ROWS = 120_000
_MAX_CELLS = 4_000_000
_ROWS_PER_COEFFICIENT = 4
_MEAN_RATIO, _NOISE_RATIO = 2.0, 2.5  # between the top and the bottom quarter of the patients


class Screen(NamedTuple):
    """P-values that allow for the number of probes, and what the most telling one looked for."""

    p_value: float
    without_fold: Floats
    finding: str


def screen(problem: EffectProblem, coefficients: Floats) -> Screen:
    """`coefficients` (rule terms, K - 1) are the penalized linear fit's."""
    sample, n_codes = problem.sample, problem.sample.n_arms - 1
    width = max(sample.design.shape[1], 32) * n_codes
    rows = sample.folds.spread(min(_MAX_ROWS, _MAX_CELLS // width))
    contrast, weight = problem.contrast(rows), problem.weight[rows, None]
    lines = interact(sample.rule_terms(rows)[:, _active(coefficients, len(rows))], contrast)
    weighted, response = lines * weight, problem.response(rows)
    inverse = np.linalg.pinv(weighted.T @ lines, rcond=1e-12, hermitian=True)
    residual = response - lines @ (inverse @ (response @ weighted))
    instruments = [contrast * weight]
    if problem.uses_every_covariate and np.ptp(problem.precision[rows]) > 0:
        even = sample.coding[sample.arm[rows]] - problem.propensity[rows] @ sample.coding
        instruments.append(even * sample.weight[rows, None])
    firsts = np.flatnonzero(np.diff(sample.patient[rows], prepend=-1))
    edges = np.searchsorted(rows[firsts], sample.folds.bounds)

    def p_values(probes: list[Probe], instrument: Floats) -> Floats:
        """(1 + folds, probes): on all the rows, then without each fold."""
        columns = interact(np.column_stack([each.values for each in probes]), instrument)
        size = ((columns**2).T @ residual**2).reshape(-1, n_codes).sum(axis=1)
        scores = (columns - weighted @ (inverse @ (lines.T @ columns))) * residual[:, None]
        if len(firsts) < len(rows):
            scores = np.add.reduceat(scores, firsts)
        statistics = _statistics(scores.reshape(len(firsts), -1, n_codes), edges, size)
        return np.asarray(chdtrc(n_codes, statistics) * [each.bonferroni_factor for each in probes])

    tried: list[Probe] = []
    results = [np.ones((1 + len(sample.folds), 0))]
    particular = particular_probes(problem, rows)
    pulls = [instrument * residual[:, None] for instrument in instruments]
    generals = general_probes(sample, rows, pulls, coefficients[1:])
    for instrument, general in zip(instruments, generals, strict=True):
        if probes := general + particular:
            tried += probes
            results.append(p_values(probes, instrument) * len(instruments))
    table = np.hstack(results)
    least = table.min(axis=1, initial=1.0)
    return Screen(float(least[0]), least[1:], tried[table[0].argmin()].finding if tried else "")


def _active(coefficients: Floats, n_rows: int) -> Indices:
    """The intercept and the terms in use, the largest first if the rows are few."""
    size = np.linalg.norm(coefficients, axis=1)
    size[0] = np.inf
    most = max(n_rows // (_ROWS_PER_COEFFICIENT * coefficients.shape[1]), 1)
    return np.sort(np.argsort(-size, kind="stable")[: min(np.count_nonzero(size), most)])


def _statistics(scores: Floats, edges: Indices, size: Floats) -> Floats:
    """Chi-squareds (1 + folds, probes), from scores (patients, probes, K - 1)."""
    folds = [np.swapaxes(part, 0, 1) for part in np.split(scores, edges[1:-1])]
    sums = np.array([part.sum(axis=1) for part in folds])
    scatter = np.array([np.swapaxes(part, 1, 2) @ part for part in folds])
    sums, scatter = (each.sum(axis=0) - np.insert(each, 0, 0.0, axis=0) for each in (sums, scatter))
    # The ridge silences probes that the lines already span, such as a step in a yes/no number.
    scatter += (1e-9 * size + 1e-300)[:, None, None] * np.eye(scores.shape[2])
    return np.asarray((sums * np.linalg.solve(scatter, sums[..., None])[..., 0]).sum(axis=-1))


def is_count_like(problem: EffectProblem) -> bool:
    """Whether the outcome keeps one sign, and both its mean and its noise vary several-fold.

    Treatments tend to multiply such a mean. The effects then curve most among the noisiest
    patients, where no test has much power.
    """
    sample = problem.sample
    rows = sample.folds.spread(_MAX_ROWS)
    outcome, level = sample.outcome[rows] - sample.origin, problem.arm_means[rows] - sample.origin
    if sample.traits.bounds or (outcome.min() < -1e-9 and outcome.max() > 1e-9):
        return False
    level = level.mean(axis=1) * np.sign(outcome.mean())
    squares = (sample.outcome[rows] - problem.arm_means[rows, sample.arm[rows]]) ** 2
    low, high = (level <= np.quantile(level, 0.25), level >= np.quantile(level, 0.75))
    return bool(
        level[high].mean() > _MEAN_RATIO * level[low].mean()
        and squares[high].mean() > _NOISE_RATIO * squares[low].mean()
    )
