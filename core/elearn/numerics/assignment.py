"""One option for each row, with the largest total benefit that limits on the counts allow.

The limits have shadow prices, and at those prices nearly every row's choice is plain. Only the
rows near a tie go to HiGHS, so its problem stays small however many rows there are.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import scipy  # its solvers load on first use, so that serving starts without them

from elearn.numerics.arrays import Floats, Indices

_FIRST_ROWS = 1000  # that give the first guess at the prices
_RELAXED_MOVES = 3000
_WHOLE_MOVES = 1200
_SEARCH = 400_000  # nodes of branch and bound, times variables
_SPAN = 1000.0  # of typical benefits and of usage, since the solver's tolerances are absolute
_DECIMALS = 8


class Limits(NamedTuple):
    """`usage @ counts <= most`, for `usage` (limits, options) and the count of each option."""

    usage: Floats
    most: Floats

    def excess(self, counts: Floats | Indices) -> Floats:
        """By how much each limit is passed, beyond rounding."""
        return np.asarray(np.maximum(self.usage @ counts - self.most * (1 + 1e-12), 0.0))


class Assignment(NamedTuple):
    """No assignment's total benefit is higher by more than `shortfall`."""

    options: Indices
    shortfall: float
    n_tied: int  # rows that are alike, yet do not all get the same option


def best_assignment(benefit: Floats, limits: Limits) -> Assignment:
    """For `benefit` (n, options), where some assignment is within the limits.

    Of rows that are alike, the earlier ones get the option that they prefer.
    """
    n_rows = len(benefit)
    stakes = np.ptp(benefit, axis=1)
    # Scaled by a wild row, the others would all fall within the solver's tolerance.
    unit = float(max(np.median(stakes), 1e-9 * stakes.max())) / _SPAN or 1.0
    benefit = (benefit - benefit.max(axis=1, keepdims=True)) / unit
    sizes = np.where(limits.usage.any(axis=1), limits.usage.max(axis=1), 1.0) / _SPAN
    limits = Limits(limits.usage / sizes[:, None], limits.most / sizes)
    prices = _shadow_prices(benefit, limits)
    core = _Core.of(benefit, prices @ limits.usage, _WHOLE_MOVES)
    taken, is_proven = _whole_solution(core, limits)
    options = core.options(taken)
    gap = _ceiling(benefit, limits, prices) - float(benefit[np.arange(n_rows), options].sum())
    # Any option outside the core loses more than the whole gap.
    is_best = is_proven and gap <= core.cheapest_left_out
    n_tied = int(taken[np.count_nonzero(taken, axis=1) > 1].sum())
    return Assignment(options, 0.0 if is_best or gap < 1e-6 else unit * gap, n_tied)


def _shadow_prices(benefit: Floats, limits: Limits) -> Floats:
    """The duals of the relaxed problem, from those of an eighth of the rows."""
    prices, moves = np.zeros(len(limits.most)), benefit.size * benefit.shape[1]
    if len(benefit) > _FIRST_ROWS:
        some = benefit[np.random.default_rng(0).permutation(len(benefit))[::8]]
        share = len(some) / len(benefit)
        prices = _shadow_prices(some, limits._replace(most=limits.most * share))
        moves = _RELAXED_MOVES
    while True:
        core = _Core.of(benefit, prices @ limits.usage, moves)
        is_everything = core.cheapest_left_out == np.inf
        if (solved := core.solve(limits)).success:
            found = np.maximum(-solved.ineqlin.marginals, 0.0)
            prices = min(found, prices, key=lambda each: _ceiling(benefit, limits, each))
            gap = _ceiling(benefit, limits, prices) - (core.constant - solved.fun)
            if is_everything or gap < 1e-7 * len(benefit):
                return prices
        elif is_everything:
            raise ArithmeticError(f"The limits cannot be met: {solved.message}")
        moves *= 3


def _ceiling(benefit: Floats, limits: Limits, prices: Floats) -> float:
    """What no assignment within the limits can beat, whatever the prices."""
    return float((benefit - prices @ limits.usage).max(axis=1).sum() + prices @ limits.most)


def _whole_solution(core: "_Core", limits: Limits) -> tuple[Indices, bool]:
    """How many of each group get each option, and whether the search was finished."""
    tightened, n_options = limits, limits.usage.shape[1]
    while (solved := core.solve(tightened, whole=True)).x is not None:
        counts = np.rint(solved.x[-n_options:])
        if not (excess := limits.excess(counts)).any():
            # With whole counts every vertex is whole, but branching may end between two.
            is_whole = np.allclose(solved.x, np.rint(solved.x), rtol=0, atol=1e-4)
            vertex = solved if is_whole else core.solve(limits, counts=counts)
            taken = np.zeros(core.benefit.shape, dtype=np.int64)
            taken[np.isfinite(core.benefit)] = np.rint(vertex.x[:-n_options])
            return taken, solved.success
        # The solver takes 0.999999 for a whole number, which may just pass a limit.
        tightened = limits._replace(most=tightened.most - (excess > 0) * 2e-6 * _SPAN)
    raise ArithmeticError(f"The limits cannot be met: {solved.message}")


@dataclass(frozen=True)
class _Core:
    """Rows in groups that are alike, each with only the options near its best at some prices."""

    group: Indices  # (n,)
    benefit: Floats  # (groups, options) less a constant for each row; -inf where left out
    constant: float  # the sum of those constants
    cheapest_left_out: float

    @classmethod
    def of(cls, benefit: Floats, charges: Floats, moves: int) -> Self:
        """Keeps ties, and the cheapest moves from each option to each other: `moves` in all."""
        n_options = benefit.shape[1]
        net = benefit - charges
        best, top = net.argmax(axis=1), net.max(axis=1, keepdims=True)
        loss = np.round(top - net, _DECIMALS) + 0.0
        each = max(moves // (n_options * (n_options - 1)), 10)
        reach = np.zeros((n_options, n_options))
        for origin in np.unique(best):
            for target, losses in enumerate(loss[best == origin].T):
                reach[origin, target] = np.sort(losses[losses > 0])[:each].max(initial=0.0)
        is_out = loss > reach[best]
        cheapest = float(loss[is_out].min(initial=np.inf))
        loss[is_out] = np.inf
        keys = np.ascontiguousarray(loss).view(f"V{loss.itemsize * n_options}")[:, 0]
        _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)
        return cls(group, charges - loss[firsts], float(top.sum()), cheapest)

    def solve(self, limits: Limits, *, whole: bool = False, counts: Floats | None = None) -> Any:
        """The variables are how many of each group get each option, then each option's count."""
        sparse, (n_groups, n_options) = scipy.sparse, self.benefit.shape
        groups, options = np.nonzero(np.isfinite(self.benefit))
        cells, ones = np.arange(len(groups)), np.ones(len(groups))
        by_group = sparse.coo_array((ones, (groups, cells)))
        by_option = sparse.coo_array((ones, (options, cells)), (n_options, len(cells)))
        bounds = np.tile([0.0, len(self.group)], (len(cells) + n_options, 1))
        if counts is not None:
            bounds[-n_options:] = counts[:, None]
        is_count = np.arange(len(bounds)) >= len(cells)
        return scipy.optimize.linprog(
            np.append(-self.benefit[groups, options], np.zeros(n_options)),
            A_ub=sparse.hstack([sparse.coo_array((len(limits.most), len(cells))), limits.usage]),
            b_ub=limits.most,
            A_eq=sparse.block_array([[by_group, None], [by_option, -sparse.eye_array(n_options)]]),
            b_eq=np.append(np.bincount(self.group, minlength=n_groups), np.zeros(n_options)),
            bounds=bounds,
            integrality=is_count if whole else None,
            options={"mip_rel_gap": 0.0, "mip_max_nodes": 1 + _SEARCH // len(bounds)}
            if whole
            else None,
        )

    def options(self, taken: Indices) -> Indices:
        """Each row's option, from how many of each group get each."""
        liked = np.argsort(-self.benefit, axis=1, kind="stable")
        in_turn = np.repeat(liked.ravel(), np.take_along_axis(taken, liked, axis=1).ravel())
        options = np.empty(len(self.group), dtype=np.int64)
        options[np.argsort(self.group, kind="stable")] = in_turn
        return options
