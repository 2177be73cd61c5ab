"""The decision tree of depth one or two with the largest total reward, by exhaustive search."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled, compiled_allocating
from elearn.numerics.trees import LEAF, Tree


class Leaf(NamedTuple):
    reward: float
    arm: int


@dataclass(frozen=True)
class Split:
    """Rows go left up to the rank `low`. The next rank among this node's rows is `high`."""

    feature: int
    low: int
    high: int
    left: "Leaf | Split"
    right: "Leaf | Split"

    @property
    def reward(self) -> float:
        return self.left.reward + self.right.reward


def best_tree(ranks: Indices, rewards: Floats, depth: int) -> Leaf | Split:
    """For `ranks` (features, n) from zero and `rewards` (n, K). Ties go to the shallower tree."""
    totals = rewards.sum(axis=0)
    if depth == 0:
        return Leaf(float(totals.max()), int(totals.argmax()))
    shallower = best_tree(ranks, rewards, depth - 1)
    best, to_beat = None, shallower.reward + 1e-11 * float(np.abs(rewards).sum())
    for feature, own in enumerate(ranks):
        present, dense = np.unique(own, return_inverse=True)
        if len(present) < 2:
            continue
        lefts = _best_below(dense, ranks, rewards, depth - 1)
        rights = _best_below(dense.max() - dense, ranks, rewards, depth - 1)
        sums = lefts[:-1] + rights[-2::-1]
        if sums[cut := int(sums.argmax())] > to_beat:
            best, to_beat = (feature, int(present[cut]), int(present[cut + 1])), sums[cut]
    if best is None:
        return shallower
    goes_left = ranks[best[0]] <= best[1]
    left, right = (best_tree(ranks[:, s], rewards[s], depth - 1) for s in (goes_left, ~goes_left))
    return Split(*best, left, right)


def as_tree(root: Leaf | Split, cut: Callable[[Split], tuple[int, float]]) -> Tree:
    """As flat arrays whose leaves hold arms. `cut` gives a split's column and threshold."""
    nodes, rows = [root], []
    for node in nodes:
        if isinstance(node, Leaf):
            rows.append((LEAF, float(node.arm), 0, 0))
            continue
        rows.append((*cut(node), len(nodes), len(nodes) + 1))
        nodes += [node.left, node.right]
    column, value, left, right = map(list, zip(*rows, strict=True))
    return Tree(column=column, value=value, left=left, right=right)


def _best_below(step: Indices, ranks: Indices, rewards: Floats, depth: int) -> Floats:
    """For each step, the reward of the best leaf or single split of the rows up to it."""
    if depth == 0:
        sums = np.array([np.bincount(step, reward) for reward in rewards.T])
        return np.asarray(sums.cumsum(axis=1).max(axis=0))
    order, ends = np.argsort(step, kind="stable"), np.bincount(step).cumsum()
    ordered = np.ascontiguousarray(rewards[order].T)
    best = np.full(len(ends), -np.inf)
    for other in ranks:
        _sweep(other[order], int(other.max()).bit_length(), ordered, ends, best)
    return best


@compiled_allocating
def _sweep(rank: Indices, levels: int, rewards: Floats, ends: Indices, best: Floats) -> None:
    """Add rows in order, raising `best` at each end to the reward of the best cut in `rank`.

    Giving one arm below a cut and another above it earns a prefix sum of their difference. A
    segment tree keeps each span's sum and its largest and smallest prefix, in log time a row.
    """
    size = 1 << levels
    for first in range(len(rewards)):
        for second in range(first):
            spans = np.zeros((2 * size, 3))
            start, under_first, under_second = 0, 0.0, 0.0
            for step, end in enumerate(ends):
                is_crowded = (end - start) * levels > size  # then one rebuild is cheaper
                for row in range(start, end):
                    under_first += rewards[first, row]
                    under_second += rewards[second, row]
                    node = size + rank[row]
                    spans[node, 0] += rewards[first, row] - rewards[second, row]
                    spans[node, 1] = max(spans[node, 0], 0.0)
                    spans[node, 2] = min(spans[node, 0], 0.0)
                    while node > 1 and not is_crowded:
                        node >>= 1
                        _join(spans, node)
                if is_crowded:
                    for node in range(size - 1, 0, -1):
                        _join(spans, node)
                reward = max(under_second + spans[1, 1], under_first - spans[1, 2])
                best[step], start = max(best[step], reward), end


@compiled
def _join(spans: Floats, node: int) -> None:
    left, right = 2 * node, 2 * node + 1
    spans[node, 0] = spans[left, 0] + spans[right, 0]
    spans[node, 1] = max(spans[left, 1], spans[left, 0] + spans[right, 1])
    spans[node, 2] = min(spans[left, 2], spans[left, 0] + spans[right, 2])
