"""The boosted shape: the paths that the search found, on top of a linear part."""

import numpy as np

from elearn.effects import constants
from elearn.effects.boosted.search import EVERY_ARM, Found, Path
from elearn.effects.flexible.expansion import Expansion, marginal_relevance
from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.piece_loops import PackedPieces
from elearn.numerics.pieces import Piece


def boosted_terms(training: FoldRows, found: Found) -> Expansion:
    expansion = Expansion(training.n_arms)
    expansion.add_lines(training, marginal_relevance(training, training.weights(found.power)))
    add_paths(expansion, training, found.paths)
    return expansion


def add_paths(expansion: Expansion, training: FoldRows, paths: list[Path]) -> None:
    """Each with its own prior, and within limits, since a product of lines can run far away."""
    for arm, factors, _ in paths:
        [values] = PackedPieces.of([Piece(factors)]).table(training.inputs)
        seen, loading = values, np.eye(training.n_arms)[0]
        if arm != EVERY_ARM:
            seen = values[training.arm == arm]
            loading = np.array([1 / training.n_arms, *training.coding[arm]])
        reach = constants.REACH * np.ptp(seen)
        limits = (float(seen.min() - reach), float(seen.max() + reach))
        is_tame = all(each.kind in ("above", "below") for each in factors)
        is_line = len(factors) == 1 and factors[0].kind == "line"
        expansion.add_alone(Piece(factors, None if is_tame or is_line else limits), loading)
