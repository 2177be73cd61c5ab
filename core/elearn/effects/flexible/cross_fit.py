"""Fits each shape once for each fold, without that fold's rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.boosted.search import Found, search
from elearn.effects.boosted.terms import boosted_terms
from elearn.effects.flexible.expansion import Expansion
from elearn.effects.flexible.fold_fit import FoldFit, fit_fold
from elearn.effects.flexible.fold_rows import FoldRows
from elearn.effects.flexible.index import fit_index
from elearn.effects.kernel.terms import kernel_terms
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats

SHAPES: dict[str, Callable[[FoldRows, Found], Expansion]] = {
    "boosted": boosted_terms,
    "kernel": kernel_terms,
}
SEARCH_ROWS = 40_000  # that choose the pieces
_FIT_ROWS = 400_000  # that weigh them


@dataclass(frozen=True)
class CrossFit:
    """One shape's fit for each fold."""

    sample: Sample
    by_fold: list[FoldFit]

    @cached_property
    def held_out(self) -> Floats:
        """(n, K): each row's treatment-free effect, then its coded effects."""
        design, scorers = self.sample.design, [each.scorer() for each in self.by_fold]
        return self.sample.folds.gather(lambda fold, block: scorers[fold](design[block]))

    @property
    def effects(self) -> Floats:
        """(n, K), held out."""
        return np.asarray(self.held_out[:, 1:] @ self.sample.coding.T)


def fit_shapes(problem: EffectProblem, shapes: Sequence[str]) -> dict[str, CrossFit]:
    sample = problem.sample

    def fit(fold: int) -> list[FoldFit]:
        training = searched = FoldRows.of(problem, fold, SEARCH_ROWS)
        if sample.n_rows > SEARCH_ROWS:
            training = FoldRows.of(problem, fold, _FIT_ROWS)
        index = fit_index(searched)
        for each in (searched, training):
            each.inputs[each.index] = index @ each.inputs[:-1]
        found = search(searched)
        fits = (
            fit_fold(training, expand(searched, found), index, found.power, found.dispersion)
            for expand in map(SHAPES.__getitem__, shapes)
        )
        # Further rows sharpen the weights, but do not mend what the search missed.
        widening = np.sqrt(training.n_rows / searched.n_rows)
        return [replace(each, errors=widening * each.errors) for each in fits]

    by_shape = zip(*sample.folds.map(fit), strict=True)
    return {name: CrossFit(sample, [*each]) for name, each in zip(shapes, by_shape, strict=True)}
