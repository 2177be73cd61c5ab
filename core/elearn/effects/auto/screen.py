"""A quick score test of linear effects against steps, bends, products, risk and noise.

Inverse-variance weights all but ignore noisy patients, so each probe is also tried without them.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from elearn.effects import constants
from elearn.effects.auto.probes import GeneralProbes, risk_probes
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats, Indices

_MAX_ROWS = 120_000
_MAX_CELLS = 4_000_000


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
    columns = sample.encoding.rule_columns[_active(coefficients, len(rows))]
    test, efficient = problem.score_test(rows, columns)
    instruments = [efficient]
    if problem.uses_every_covariate and np.ptp(problem.precision[rows]) > 0:
        even = sample.coding[sample.arm[rows]] - problem.propensity[rows] @ sample.coding
        instruments.append(even * sample.weight[rows, None])
    general, particular = GeneralProbes(sample, rows, coefficients), risk_probes(problem, rows)
    starts = np.searchsorted(rows, sample.folds.bounds[:-1])

    def tried(at: int) -> tuple[Floats, Sequence[str]]:
        if not (probes := general.shortlist(instruments[at] * test.residual) + particular):
            return np.empty((1 + len(sample.folds), 0)), ()
        values, factors, found = zip(*probes, strict=True)
        p_values = test.p_values_by_fold(np.column_stack(values), instruments[at], starts)
        return p_values * factors * len(instruments), found

    tables, found = zip(*sample.folds.map(tried, len(instruments)), strict=True)
    findings, table = ["", *chain(*found)], [np.ones((1 + len(sample.folds), 1)), *tables]
    least = np.hstack(table).min(axis=1)
    return Screen(float(least[0]), least[1:], findings[np.hstack(table)[0].argmin()])


def _active(coefficients: Floats, n_rows: int) -> Indices:
    """The intercept and the terms in use, the largest first if the rows are few."""
    size = np.linalg.norm(coefficients, axis=1)
    size[0] = np.inf
    most = max(n_rows // (constants.ROWS_PER_COEFFICIENT * coefficients.shape[1]), 1)
    return np.sort(np.argsort(-size, kind="stable")[: min(np.count_nonzero(size), most)])
