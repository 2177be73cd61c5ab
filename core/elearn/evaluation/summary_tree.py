"""The tree of depth two or three that comes nearest to a rule."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.choice import best_arms
from elearn.effects.shapes import StoredRule
from elearn.effects.tree.conditions import leaf_conditions
from elearn.effects.tree.rule import TreeRule
from elearn.evaluation.scores import chosen
from elearn.findings import SummaryLeaf, SummaryTree
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.figures import roundest
from elearn.numerics.tree_search import Leaf, Split, as_tree, best_tree
from elearn.numerics.trees import LEAF, PackedTrees, Tree

_MAX_ROWS = 6000
_MAX_TERMS = 6
_BINS = 16
_ENOUGH = 0.9  # of the gain, for a tree of depth two
_LEAST_PER_SPLIT = 0.02  # of the gain


def summary_tree(sample: Sample, rule: StoredRule, merit: Floats) -> SummaryTree:
    """`merit` (n, K) is what `rule` chooses by. Without effects, the tree just imitates it."""
    rows, encoding = sample.folds.spread(_MAX_ROWS), sample.encoding
    weight, served = sample.weight[rows] / sample.weight[rows].sum(), best_arms(merit[rows])
    rewards = merit[rows] if rule.gives_effects else np.eye(sample.n_arms)[served]
    rewards = weight[:, None] * (rewards - chosen(rewards, served)[:, None])
    gain = -float(rewards.sum(axis=0).max())
    design, terms, two_valued = sample.design[rows], encoding.terms, []
    if isinstance(rule, TreeRule):
        tree = rule.tree
    else:
        # In the covariates' own units, so that cuts are round numbers and all read one way.
        design = design * [1, *(t.scale for t in terms)] + [0, *(t.center for t in terms)]
        columns = [at for at in encoding.rule_columns[1:].tolist() if not terms[at - 1].curve]
        binned = [_Binned.of(at, design[:, at], abs(terms[at - 1].scale)) for at in columns]
        tree = _nearest_tree(binned, rewards, np.unique(served), gain)
        two_valued = [each.column for each in binned if each.is_two_valued]
        design -= 1e-10 * np.abs([0, *(term.scale for term in terms)])
        terms = [term.model_copy(update={"center": 0.0, "scale": 1.0}) for term in terms]
    numbered = [at if tree.column[at] == LEAF else value for at, value in enumerate(tree.value)]
    nodes = PackedTrees.of([tree.model_copy(update={"value": numbered})])(design)[:, 0].astype(int)
    arms = np.take(tree.value, nodes).astype(np.int64)
    kept = 1 + chosen(rewards, arms).sum() / gain if rule.gives_effects and gain > 1e-9 else None
    return SummaryTree(
        leaves=[
            SummaryLeaf(
                conditions=conditions,
                treatment=sample.arms.labels[int(tree.value[node])],
                share=min(weight[nodes == node].sum(), 1.0),
            )
            for node, conditions in leaf_conditions(tree, terms, encoding.covariates, two_valued)
        ],
        agreement=min(weight[arms == served].sum(), 1.0),
        share_of_gain=kept and float(np.clip(kept, 0, 1)),
    )


@dataclass(frozen=True)
class _Binned:
    """A design column, cut at round numbers near its quantiles."""

    column: int
    cuts: list[float]
    rank: Indices
    is_two_valued: bool

    @classmethod
    def of(cls, column: int, values: Floats, spread: float) -> Self:
        ordered = np.sort(values)
        low, high, precision = ordered[0], ordered[-1], 1e-10 * spread
        is_two_valued = low < high and not ((values > low) & (values < high)).any()
        marks = np.unique(ordered[np.arange(_BINS + 1) * (len(values) - 1) // _BINS])
        gaps = np.diff(marks)
        reaches = np.minimum(gaps, np.append(0.0, gaps[:-1])) / 3 + precision
        cuts = list(map(roundest, marks[:-1].tolist(), reaches.tolist()))
        return cls(column, cuts, np.searchsorted(cuts, values - precision), is_two_valued)


def _nearest_tree(binned: list[_Binned], rewards: Floats, arms: Indices, gain: float) -> Tree:
    """Among the `arms` that the rule uses. Depth three keeps the first cut of depth two."""
    own = rewards[:, arms]
    binned = sorted(binned, key=lambda each: -_explained(each.rank, own))[:_MAX_TERMS]
    ranks = np.array([each.rank for each in binned], dtype=np.int64).reshape(-1, len(own))

    def pruned(node: Leaf | Split, rows: Mask) -> Leaf | Split:
        leaf = best_tree(ranks[:, rows], own[rows], 0)
        if isinstance(node, Leaf):
            return leaf
        left = ranks[node.feature] <= node.low
        kept = replace(
            node, left=pruned(node.left, rows & left), right=pruned(node.right, rows & ~left)
        )
        return kept if kept.reward - leaf.reward > _LEAST_PER_SPLIT * gain else leaf

    root = best_tree(ranks, own, 2 if len(arms) > 1 else 0)
    if isinstance(root, Split) and -root.reward > (1 - _ENOUGH) * gain:
        left = ranks[root.feature] <= root.low
        below = [best_tree(ranks[:, side], own[side], 2) for side in (left, ~left)]
        root = replace(root, left=below[0], right=below[1])
    tree = as_tree(
        pruned(root, np.ones(len(own), dtype=bool)),
        lambda split: (binned[split.feature].column, binned[split.feature].cuts[split.low]),
    )
    nodes = zip(tree.column, tree.value, strict=True)
    values = [float(arms[int(value)]) if column == LEAF else value for column, value in nodes]
    return tree.model_copy(update={"value": values})


def _explained(rank: Indices, rewards: Floats) -> float:
    """How much of the rewards' spread lies between a column's bins, beyond chance."""
    counts = np.bincount(rank)
    centered = rewards - rewards.mean(axis=0)
    between = sum((np.bincount(rank, each) ** 2 / counts.clip(1)).sum() for each in centered.T)
    return float(between - (np.count_nonzero(counts) - 1) * centered.var(axis=0).sum())
