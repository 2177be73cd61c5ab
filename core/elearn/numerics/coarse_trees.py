"""The best tree of depth one or two, where there are few enough cuts to try every pair at once."""

import numpy as np

from elearn.numerics.arrays import Floats, Mask
from elearn.numerics.tree_search import Leaf, Split


def best_coarse_tree(goes_left: Mask, rewards: Floats, depth: int) -> Leaf | Split:
    """For `goes_left` (n, cuts) and `rewards` (n, K). A split's feature is its cut's number."""
    totals = rewards.sum(axis=0)
    if depth == 0 or not goes_left.size:
        return Leaf(float(totals.max()), int(totals.argmax()))
    sides = goes_left.astype(float)
    left = rewards.T @ sides  # (K, cuts)
    right = totals[:, None] - left
    if depth == 1:
        worth = left.max(axis=0) + right.max(axis=0)
    else:
        both = np.array([(sides.T * reward) @ sides for reward in rewards.T])  # (K, first, second)
        worth = _best_second_cut(left, both) + _best_second_cut(right, left[:, None] - both)
    # Of cuts that differ by rounding alone, the first is taken.
    cut = int((worth >= worth.max() - 1e-11 * np.abs(rewards).sum()).argmax())
    halves = (goes_left[:, cut], ~goes_left[:, cut])
    return Split(
        cut, 0, 1, *(best_coarse_tree(goes_left[h], rewards[h], depth - 1) for h in halves)
    )


def _best_second_cut(side: Floats, left_of_second: Floats) -> Floats:
    """(cuts,): the reward on one side of each first cut, if that side is cut once more."""
    rest = side[..., None] - left_of_second
    return np.asarray((left_of_second.max(axis=0) + rest.max(axis=0)).max(axis=1))
