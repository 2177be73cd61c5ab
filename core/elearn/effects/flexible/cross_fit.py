"""Fits each shape once for each fold, without that fold's rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elearn.data.sample import Sample
from elearn.effects import constants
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
_SEARCH_ROWS = 40_000  # that choose one fold's pieces
_SHARED_SEARCH_ROWS = 320_000  # that choose those of half the folds
_FIT_ROWS = 400_000  # that weigh them
_LEAST_SHARE = 0.25  # of each arm, in each half


@dataclass(frozen=True)
class CrossFit:
    """One shape's fit for each fold."""

    sample: Sample
    by_fold: list[FoldFit]
    search_worth: float  # in rows, for the allowance: what a search missed falls as 1 / this

    @cached_property
    def held_out(self) -> Floats:
        """(n, K): each row's treatment-free effect, then its coded effects."""
        design, scorers = self.sample.design, [each.scorer() for each in self.by_fold]
        return self.sample.folds.gather(lambda fold, block: scorers[fold](design[block]))

    @property
    def effects(self) -> Floats:
        """(n, K), held out."""
        return np.asarray(self.held_out[:, 1:] @ self.sample.coding.T)


class _Searched(NamedTuple):
    """What some rows suggest, for the folds that they leave out."""

    index_weights: Floats
    found: Found
    expansions: list[Expansion]
    n_rows: int


def fit_shapes(problem: EffectProblem, shapes: Sequence[str]) -> dict[str, CrossFit]:
    sample, halves = problem.sample, _halves(problem.sample)

    def search_in(rows: FoldRows) -> _Searched:
        index = fit_index(rows)
        rows.inputs[rows.index] = index @ rows.inputs[:-1]
        found = search(rows)
        return _Searched(index, found, [SHAPES[name](rows, found) for name in shapes], rows.n_rows)

    def search_without(half: int) -> _Searched:
        return search_in(FoldRows.of(problem, halves[half], _SHARED_SEARCH_ROWS))

    shared = sample.folds.map(search_without, len(halves))

    def fit(fold: int) -> list[FoldFit]:
        training = FoldRows.of(problem, [fold], _FIT_ROWS)
        if shared:
            searched = shared[fold % 2]
        elif sample.n_rows > _SEARCH_ROWS:
            searched = search_in(FoldRows.of(problem, [fold], _SEARCH_ROWS))
        else:
            searched = search_in(training)
        index, found, expansions, n_searched = searched
        training.inputs[training.index] = index @ training.inputs[:-1]
        power, dispersion = found.power, found.dispersion
        fits = (fit_fold(training, each, index, power, dispersion) for each in expansions)
        # Further rows sharpen the weights, but do not mend what the search missed.
        widening = np.sqrt(max(training.n_rows / n_searched, 1.0))
        return [replace(each, errors=widening * each.errors) for each in fits]

    by_shape = zip(*sample.folds.map(fit), strict=True)
    n_searched = min((each.n_rows for each in shared), default=_SEARCH_ROWS)
    worth = n_searched * min(_SEARCH_ROWS / n_searched, 1.0) ** (1 - constants.BIAS_RATE)
    return {
        name: CrossFit(sample, [*each], worth) for name, each in zip(shapes, by_shape, strict=True)
    }


def _halves(sample: Sample) -> list[range]:
    """The even folds and the odd; or none, unless each can choose the pieces for the other.

    Two searches of many rows find more than one for each fold would in the same time.
    """
    folds = sample.folds
    by_fold = [
        np.bincount(sample.arm[folds.rows(fold)], minlength=sample.n_arms)
        for fold in range(len(folds))
    ]
    counts = np.array([sum(by_fold[0::2]), sum(by_fold[1::2])])
    is_lopsided = (counts < _LEAST_SHARE * counts.sum(axis=0)).any()  # as a caller's folds may be
    if is_lopsided or counts.sum(axis=1).min() <= _SEARCH_ROWS:
        return []
    return [range(first, len(folds), 2) for first in (0, 1)]
