"""What a method hands back."""

from dataclasses import dataclass, field

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.linear.sandwich import Refit
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.trees import PackedTrees, Tree
from elearn.results import Notice


@dataclass(frozen=True, kw_only=True)
class RuleFit:
    """A rule in the sample's own units and order of arms.

    `rule` is coefficients (rule terms, K - 1), or a tree over the design whose leaves hold arms.
    `held_out` (n, K) ranks the arms for each row, by a rule fitted and tuned without its fold.
    """

    rule: Floats | Tree
    held_out: Floats
    gives_effects: bool = True
    refit: Refit | None = None
    strength: float | None = None
    precision_gain: float | None = None
    warnings: list[Notice] = field(default_factory=list)

    def best_arms(self, sample: Sample) -> Indices:
        """Each row's arm under `rule`."""
        if isinstance(self.rule, Tree):
            return PackedTrees.of([self.rule])(sample.design)[:, 0].astype(np.int64)
        per_arm = self.rule @ sample.coding.T
        scores = sample.folds.gather(lambda _, block: sample.rule_terms(block) @ per_arm)
        return np.asarray(scores.argmax(axis=1))
