"""The paths that the search may try next, and the evidence that each needs."""

from bisect import bisect_left
from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from elearn.effects.boosted.splits import Bins, Splits
from elearn.effects.flexible.training import Training
from elearn.numerics.pieces import Factor, Kind, Product

EVERY_ARM = -1
MAX_DEPTH = 3
_SPLITS_TRIED = 40
_LEAST_GAIN = 5.0
_MIRRORS: dict[Kind, Kind] = {"above": "below", "below": "above", "rise": "fall", "fall": "rise"}


class Path(NamedTuple):
    """A product that adds to the outcome under one arm, or under every arm alike."""

    arm: int
    factors: Product


class Moves:
    """Proposals on one fold's rows."""

    def __init__(self, training: Training, bins: Bins) -> None:
        self._cuts, self._n_arms, self._index = bins.cuts, training.n_arms, training.index
        self._modifiers = {*training.modifiers.tolist(), training.index}
        self._choice = 2 * log(training.index)  # the evidence that picking an input uses up
        self._costs: dict[Product, float] = {}

    def cost(self, path: Path) -> float:
        """The fall in chi-squared that a path must bring: more, the more there were like it."""
        if not path.factors:
            return -1.0
        if (cost := self._costs.get(path.factors)) is None:
            n_cuts = sum(f.kind != "line" and len(self._cuts[f.input]) > 1 for f in path.factors)
            cost = 2 + 3 * n_cuts + self._choice * (0.4 + 0.6 * len(path.factors))
            if len(path.factors) == 1 and not n_cuts:
                cost -= self._choice / 2
            self._costs[path.factors] = cost
        return cost if path.arm == EVERY_ARM else cost + log(self._n_arms)

    def is_allowed(self, path: Path) -> bool:
        return path.arm == EVERY_ARM or all(f.input in self._modifiers for f in path.factors)

    def extensions(self, parents: list[Product], splits: Splits) -> Iterator[Path]:
        """The parents, each times a factor near one of the best splits."""
        gain = splits.gain.copy()
        gain[0] += 0.6 * self._choice  # the first parent is the root, whose children cost less
        gain[:, [not cuts for cuts in self._cuts]] = 0.0
        gain[:, [at not in self._modifiers for at in range(len(self._cuts))], 1:] = 0.0
        groups, best = gain.argmax(axis=2), gain.max(axis=2)
        for place in np.argsort(-best, axis=None, kind="stable")[:_SPLITS_TRIED].tolist():
            parent, column = divmod(place, len(self._cuts))
            if best[parent, column] < _LEAST_GAIN:
                return
            group, cuts = int(groups[parent, column]), self._cuts[column]
            step, ramp = (cuts[each[parent, column, group]] for each in (splits.step, splits.ramp))
            factors = []
            if column != self._index:  # a step in it could not be shared among its columns
                factors += [Factor(column, "above", step), Factor(column, "below", step)]
            if len(cuts) > 1:
                factors += [Factor(column, kind, ramp) for kind in ("rise", "fall")]
                factors.append(Factor(column, "line"))
            for factor in factors:
                product = tuple(sorted((*parents[parent], factor)))
                yield Path(EVERY_ARM, product)
                if group:
                    yield Path(group - 1, product)

    def neighbours(self, path: Path, stride: int) -> Iterator[Path]:
        """The same path under other arms, or with one factor dropped, mirrored or moved."""
        for arm in range(EVERY_ARM, self._n_arms):
            yield Path(arm, path.factors)
        for at, (column, kind, knot, *_) in enumerate(path.factors):
            rest = path.factors[:at] + path.factors[at + 1 :]
            yield Path(path.arm, rest)
            if kind == "line":
                continue
            cuts, others = self._cuts[column], [Factor(column, _MIRRORS[kind], knot)]
            place = bisect_left(cuts, knot)
            near = (place - stride, place + stride)
            others += [Factor(column, kind, cuts[each]) for each in near if 0 <= each < len(cuts)]
            if kind in ("rise", "fall"):
                others.append(Factor(column, "line"))
            for other in others:
                yield Path(path.arm, tuple(sorted((*rest, other))))
