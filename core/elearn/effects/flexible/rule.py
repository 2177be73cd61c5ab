"""A boosted or kernel rule, or a blend of shapes, as it is stored."""

from typing import Literal

from pydantic import Field

from elearn.effects.flexible.scorer import FlexibleScorer
from elearn.effects.linear.rule import LinearRule
from elearn.effects.rule import Frame
from elearn.numerics.pieces import PieceSum
from elearn.numerics.records import Record
from elearn.numerics.trees import Tree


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

    def scorer(self, frame: Frame) -> FlexibleScorer:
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
