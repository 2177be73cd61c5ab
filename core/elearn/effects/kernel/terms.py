"""The kernel shape: a linear part, and Gaussian kernels in the modifiers and in the index.

A kernel is approximated from a few landmarks (Nystrom's method), so the cost is linear in rows.
The tree search sets each modifier's bandwidth, and lends its treatment-free paths.
"""

import numpy as np

from elearn.effects import constants
from elearn.effects.boosted.search import EVERY_ARM, Found
from elearn.effects.boosted.terms import add_paths
from elearn.effects.flexible.expansion import Expansion, marginal_relevance, most_relevant
from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.pieces import MAX_FACTORS, Factor, Piece

_POOL = 600
_NORMAL_BULK = 3.29  # from the 5th to the 95th percentile
_EXPLAINED = 1e-3  # no landmark is added once every row has less of its variance left


def kernel_terms(training: FoldRows, found: Found) -> Expansion:
    expansion = Expansion(training.n_arms)
    relevance = marginal_relevance(training, training.weights(found.power))
    expansion.add_lines(training, relevance)
    add_paths(expansion, training, [path for path in found.paths if path.arm == EVERY_ARM])
    kernels = [_bandwidths(training, found, relevance)]
    if training.inputs[training.index].any():
        line = [Piece((Factor(training.index, "line"),))]
        expansion.add_main(line)
        expansion.add_effects(line)
        kernels.append({training.index: constants.INDEX_WIDTH})
    for widths in filter(None, kernels):
        pieces, gram = _landmarks(training, widths)
        expansion.add_main(pieces, gram)
        expansion.add_effects(pieces, gram)
    return expansion


def _bandwidths(training: FoldRows, found: Found, marginal: Floats) -> dict[int, float]:
    """Narrow for the modifiers that the search found the effects to follow."""
    relevance = np.sqrt(marginal) / 4 + 1e-9
    for arm, factors, evidence in found.paths:
        if arm != EVERY_ARM:
            relevance[[each.input for each in factors]] += evidence
    columns = np.array(most_relevant(training.modifiers, relevance, MAX_FACTORS), dtype=np.int64)
    shares = relevance[columns] / relevance[columns].sum()
    pairs = zip(columns.tolist(), shares.tolist(), strict=True)
    return {column: share**-0.5 for column, share in pairs if share >= constants.LEAST_SHARE}


def _landmarks(training: FoldRows, widths: dict[int, float]) -> tuple[list[Piece], Floats]:
    """A bump at each landmark, and the kernel among them, which is their prior precision."""
    pool = training.inputs[[*widths], :: -(-training.n_rows // _POOL)].T
    # A long tail inflates the standard deviation, and would leave most rows under one bump.
    bulk = np.ptp(np.quantile(pool, [0.05, 0.95], axis=0), axis=0) / _NORMAL_BULK
    bulk = np.where(bulk > 1e-4, np.minimum(bulk, 1.0), 1.0)
    decimals = 3 - int(np.log10(bulk.min()))  # more would only lengthen the document
    widths = dict(zip(widths, (bulk * [*widths.values()]).round(decimals).tolist(), strict=True))
    pool = pool.round(decimals)
    points = pool / [*widths.values()]
    chosen = _pivots(points)
    pieces = [
        Piece(
            tuple(
                Factor(at, "bump", knot, widths[at]) for at, knot in zip(widths, row, strict=True)
            )
        )
        for row in pool[chosen].tolist()
    ]
    return pieces, np.array([_kernel(points[chosen], points[at]) for at in chosen])


def _pivots(points: Floats) -> Indices:
    """Randomly pivoted Cholesky: rows are drawn by how little the earlier ones explain them."""
    left, factor = np.ones(len(points)), np.zeros((constants.LANDMARKS, len(points)))
    chosen: list[int] = []
    for step in range(constants.LANDMARKS):
        odds = np.cumsum(left * (left > _EXPLAINED))
        if not odds[-1]:
            break
        # The rows are in random order already, so evenly spread draws serve.
        at = int(np.searchsorted(odds, odds[-1] * ((step + 1) * 0.618034 % 1)))
        column = _kernel(points, points[at]) - factor[:step, at] @ factor[:step]
        factor[step] = column / np.sqrt(left[at])
        left = left - factor[step] ** 2
        chosen.append(at)
    return np.array(chosen, dtype=np.int64)


def _kernel(points: Floats, center: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * ((points - center) ** 2).sum(axis=1)))
