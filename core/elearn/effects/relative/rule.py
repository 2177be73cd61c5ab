"""A rule on a relative scale, as it is stored."""

from typing import Annotated, Literal

from pydantic import Field

from elearn.effects.flexible.rule import FlexibleRule
from elearn.effects.linear.rule import LinearRule
from elearn.effects.relative.link import InverseLink
from elearn.effects.relative.scorer import RelativeScorer
from elearn.effects.relative.terms import N_SHARED, RiskTerms
from elearn.effects.rule import Frame
from elearn.nuisance.regressors.surface import ColumnCurve
from elearn.numerics.records import Record

Index = Annotated[int, Field(ge=0)]


class Blend(Record):
    """Effects that were modelled as differences, and their share of the whole."""

    rule: Annotated[LinearRule | FlexibleRule, Field(discriminator="kind")]
    share: float = Field(gt=0, le=1)


class RelativeRule(Record):
    """An arm's mean is `link(baseline + log ratio)`; its effect is that less the arms' average.

    `coefficients` has the baseline's, one for each design column, curve and pair. Then come the
    log ratios', in `summary.coding`, for a constant, the `risk_terms` and the `modifiers`.
    """

    kind: Literal["relative"] = "relative"
    link: InverseLink
    curves: list[ColumnCurve]
    pairs: list[tuple[Index, Index]]
    risk_terms: RiskTerms
    modifiers: list[Index] = Field(description="Places among the baseline's coefficients.")
    coefficients: list[float]
    errors: list[list[float]] = Field(
        min_length=1, description="How each of some independent errors moves the coefficients."
    )
    degrees_of_freedom: int = Field(ge=1, lt=2**53)
    absolute: Blend | None
    gives_levels: bool = Field(description="Whether its means are the expected outcomes.")
    summary: LinearRule = Field(description="The nearest linear effects. It is never served.")

    @property
    def gives_effects(self) -> bool:
        return True

    def scorer(self, frame: Frame) -> RelativeScorer:
        return RelativeScorer(self, frame)

    def check(self, frame: Frame) -> None:
        """Refuse a rule that does not fit this design and these arms."""
        self.summary.check(frame)
        width = 1 + len(frame.terms)
        n_features = width + len(self.curves) + len(self.pairs)
        columns = [*(each.column for each in self.curves), *map(max, self.pairs)]
        if max(columns, default=0) >= width or max(self.modifiers, default=0) >= n_features:
            raise ValueError("the rule refers to a column that does not exist")
        size = n_features + (N_SHARED + len(self.modifiers)) * (frame.n_arms - 1)
        if any(len(each) != size for each in (self.coefficients, *self.errors)):
            raise ValueError(f"the rule needs {size} coefficients, and as many in each error")
        if len(self.link.hazards) != frame.n_arms * (self.link.kind == "log_hazard"):
            raise ValueError("the rule needs a baseline hazard for each arm, if it is of hazards")
        if self.absolute:
            self.absolute.rule.check(frame)
            if not self.absolute.rule.gives_effects:
                raise ValueError("only a rule that gives effects can be blended")
