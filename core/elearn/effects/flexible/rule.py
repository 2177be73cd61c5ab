"""A boosted or kernel rule, or a blend of shapes, as it is stored and scored."""

from typing import Literal

import numpy as np
from pydantic import Field

from elearn.effects.flexible.shares import add_shares
from elearn.effects.linear.rule import LinearRule
from elearn.effects.rule import Frame, Spread
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled
from elearn.numerics.piece_loops import PieceScorer
from elearn.numerics.pieces import MAX_FACTORS, PieceSum
from elearn.numerics.records import Record
from elearn.numerics.trees import PackedTrees, Tree

_BLOCK = 4096


class Uncertainty(Record):
    """The effects' covariance: that of the pieces' weights, plus an allowance for bias."""

    errors: list[list[float]] = Field(
        description="For each piece, (independent errors, K - 1) flattened: how each moves it."
    )
    allowance: list[Tree] = Field(
        description="For each arm they sum to the log of a further variance, before the ceiling."
    )
    ceiling: float = Field(gt=0, description="The most that the further variance may come to.")
    degrees_of_freedom: int = Field(ge=1, lt=2**53)


class FlexibleRule(Record):
    """Effects are `effects(design) @ summary.coding'`, in the outcome's units and sign."""

    kind: Literal["flexible"] = "flexible"
    effects: PieceSum
    uncertainty: Uncertainty | None
    summary: LinearRule = Field(description="The nearest linear effects. It is never served.")

    @property
    def gives_effects(self) -> bool:
        return True

    def scorer(self, frame: Frame) -> "FlexibleScorer":
        return FlexibleScorer(self, frame)

    def check(self, frame: Frame) -> None:
        """Refuse a rule that does not fit this design and these arms."""
        width, n_codes = 1 + len(frame.terms), frame.n_arms - 1
        self.summary.check(frame)
        self.effects.check(width, n_codes)
        if self.uncertainty is None:
            return
        errors = self.uncertainty.errors
        if len(errors) != len(self.effects.pieces) or any(
            not row or len(row) != len(errors[0]) or len(row) % n_codes for row in errors
        ):
            raise ValueError("each of the rule's pieces needs the same number of errors")
        for tree in self.uncertainty.allowance:
            if max(tree.column) >= width or tree.output >= frame.n_arms:
                raise ValueError("the allowance refers to a column or an arm that does not exist")


class FlexibleScorer:
    def __init__(self, rule: FlexibleRule, frame: Frame) -> None:
        self._pieces = PieceScorer(rule.effects, 1 + len(frame.terms))
        self._coding = np.array(rule.summary.coding)
        self._per_arm = self._pieces.weights @ self._coding.T
        self._typical = np.array(
            [factor.typical for piece in rule.effects.pieces for factor in piece.factors], float
        )
        self._owners = np.array([0, *(term.covariate + 1 for term in frame.terms)], dtype=np.int64)
        self._n_shares = 1 + frame.n_covariates
        self.degrees_of_freedom = 0
        if (uncertainty := rule.uncertainty) is not None:
            self.degrees_of_freedom = uncertainty.degrees_of_freedom
            self._with_errors = np.hstack([self._per_arm, uncertainty.errors])
            self._allowance = PackedTrees.of(uncertainty.allowance)
            self._ceiling = uncertainty.ceiling

    def scores(self, design: Floats) -> Floats:
        return self._pieces(design, self._per_arm)

    def spread(self, design: Floats) -> Spread:
        if len(design) > _BLOCK:  # the errors are many times larger than their covariance
            parts = [self.spread(design[at : at + _BLOCK]) for at in range(0, len(design), _BLOCK)]
            return Spread(*map(np.concatenate, zip(*parts, strict=True)))
        sums = self._pieces(design, self._with_errors)
        return self._spread(sums, self._further(design))

    def mean_spread(self, designs: Floats) -> Spread:
        design, shape = np.concatenate(designs), (*designs.shape[:2], -1)
        values = self._pieces.table(design).T.reshape(shape).mean(axis=1)
        further = np.median(self._further(design).reshape(shape), axis=1)
        return self._spread(values @ self._with_errors, further)

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        parts, pieces = np.zeros((len(design), self._n_shares)), self._pieces
        own = (self._typical, self._per_arm, self._owners)
        add_shares(
            design,
            pieces.indexes,
            *pieces.packed,
            *own,
            first,
            second,
            parts,
            *np.empty((4, pieces.n_inputs + MAX_FACTORS)),
        )
        return parts

    def _further(self, design: Floats) -> Floats:
        """(n, K): the log of the allowance."""
        return self._allowance(design, len(self._coding))

    def _spread(self, sums: Floats, further: Floats) -> Spread:
        n_arms = len(self._coding)
        covariance = np.empty((len(sums), n_arms, n_arms))
        _fill_covariance(sums, self._coding, further, self._ceiling, np.empty(n_arms), covariance)
        return Spread(sums[:, :n_arms].copy(), covariance)


@compiled
def _fill_covariance(
    sums: Floats, coding: Floats, further: Floats, ceiling: float, own: Floats, covariance: Floats
) -> None:
    """`sums` holds each arm's effect, then the errors. `own` is workspace."""
    n_arms, n_codes = coding.shape
    for row in range(len(sums)):
        total = 0.0
        for arm in range(n_arms):
            own[arm] = 1 / (1 / ceiling + np.exp(-further[row, arm]))
            total += own[arm]
        for first in range(n_arms):
            for second in range(n_arms):  # effects are measured from the mean over arms
                covariance[row, first, second] = (
                    total / n_arms - own[first] - own[second]
                ) / n_arms
            covariance[row, first, first] += own[first]
        for start in range(n_arms, sums.shape[1], n_codes):
            for arm in range(n_arms):
                own[arm] = 0.0
                for code in range(n_codes):
                    own[arm] += coding[arm, code] * sums[row, start + code]
            for first in range(n_arms):
                for second in range(n_arms):
                    covariance[row, first, second] += own[first] * own[second]
