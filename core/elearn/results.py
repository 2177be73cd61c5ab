"""What a fit reports about itself. Outcomes are in their own units and sign throughout."""

from typing import Literal

from pydantic import Field

from elearn.numerics.estimates import Estimate as Estimate
from elearn.numerics.records import Record as Record
from elearn.outcome_results import Direction as Direction
from elearn.survival_results import Survival
from elearn.validation_results import Validation

Conclusion = Literal["gain", "no_clear_gain", "loss"]


class Notice(Record):
    """A warning in plain words, with a stable code."""

    code: str
    message: str
    covariate: str | None = None
    treatment: str | None = None


class Coefficient(Record):
    """How one term moves one arm's interaction effect."""

    term: str
    covariate: str | None = Field(description="Null for the intercept.")
    treatment: str
    estimate: float = Field(description="The rule's coefficient, per original unit of the term.")
    standard_error: float | None = Field(description="From the unpenalized refit.")
    ci_low: float | None
    ci_high: float | None
    standardized: float = Field(
        description="Per standard deviation; for the intercept, the effect at the average patient."
    )
    standardized_standard_error: float | None
    standardized_ci_low: float | None
    standardized_ci_high: float | None


class ArmValue(Record):
    """One arm's place in an evaluation."""

    treatment: str
    share_recommended: float
    value: Estimate = Field(description="The mean outcome if everyone received this arm.")


class BenefitQuantile(Record):
    """Patients with a similar predicted benefit of their recommended arm over the average arm."""

    n_rows: int
    predicted: float
    observed: Estimate


class VerdictParts(Record):
    """Three findings in plain words, in the order in which to act on them."""

    is_best_clear: bool = Field(description="Whether the best single arm clearly beats each other.")
    best_treatment: str = Field(description="Which arm is best on average, and by how much.")
    who_gains_most: str | None = Field(description="Null outside a model's own evaluation.")
    personalizing: str = Field(description="Whether anyone should get another arm.")

    def __str__(self) -> str:
        parts = (self.best_treatment, self.who_gains_most, self.personalizing)
        return " ".join(filter(None, parts))


class Evaluation(Record):
    """The rule's value on rows that it was not fitted to. Gains are positive when better."""

    n_rows: int
    conclusion: Conclusion = Field(description="Whether the rule beats every single arm.")
    verdict: str = Field(description="What to do, in plain words.")
    verdict_parts: VerdictParts | None = Field(default=None, description="Null for an older model.")
    value: Estimate = Field(description="Doubly robust mean outcome under the rule.")
    value_before_costs: Estimate | None = Field(
        default=None, description="Only with costs, which every other figure here is then net of."
    )
    aipw_value: Estimate | None = Field(
        default=None,
        description="The textbook AIPW value: no row is damped, and its interval is a plain t one.",
    )
    n_damped: int = Field(
        default=0,
        ge=0,
        description="Rows so noisy that `value`, the gains and the arms' values lean on the "
        "outcome model for them. `aipw_value` and average effects do not, and so differ.",
    )
    ipw_value: Estimate | None = Field(
        description="The same by inverse-probability weighting alone. Null where fewer than two "
        "patients followed the rule, with the warning `rule_not_followed`."
    )
    best_fixed: Estimate = Field(description="The value of the arm that did best.")
    best_fixed_treatment: str
    observed: Estimate
    gain_over_best_fixed: Estimate = Field(
        description="`value` against `best_fixed`. The lower end holds against every single arm."
    )
    gain_over_observed: Estimate
    arms: list[ArmValue]
    benefit_by_quantile: list[BenefitQuantile] = Field(
        description="Empty for a rule without effects."
    )

    @property
    def is_one_arm(self) -> bool:
        """Whether the rule gives everyone the same treatment."""
        return sum(each.share_recommended > 0 for each in self.arms) == 1


class ExternalEvaluation(Validation, Evaluation):
    """A rule's value on another dataset, with the doubts that this dataset raises."""

    adjusted_for: list[str] = Field(default=[], description="The columns taken as confounders.")
    survival: Survival | None = Field(default=None, description="For a time-to-event outcome.")
    warnings: list[Notice]


class MethodValue(Record):
    """One method's place in a comparison."""

    name: str
    method: str
    evaluation: Evaluation
    warnings: list[Notice] = Field(default=[], description="What training it alone would draw.")


class PairedDifference(Record):
    """`gain` is positive when the first method's rule is the better one."""

    first: str
    second: str
    gain: Estimate


class Comparison(Record):
    """Methods scored on the same held-out rows. Intervals are not adjusted for their number."""

    n_rows: int
    n_folds: int
    methods: list[MethodValue]
    differences: list[PairedDifference]
    warnings: list[Notice]


class ArmOverlap(Record):
    """How well one arm's patients stand in for everyone."""

    treatment: str
    n_rows: int
    effective_sample_size: float
    n_clipped: int = Field(description="Rows whose propensity for this arm was raised to a floor.")
    propensity_low: float = Field(description="First percentile over all rows.")
    propensity_median: float
    propensity_high: float = Field(description="99th percentile over all rows.")
    histogram_received: list[int] = Field(
        description="This arm's propensity among those who received it, in 20 bins from 0 to 1."
    )
    histogram_others: list[int]


class Balance(Record):
    """The largest standardized difference between any two arms' means of a term."""

    term: str
    covariate: str
    before: float
    after: float


class ResidualBin(Record):
    """The mean squared residual among patients with a similar value of a term."""

    value: float
    n_rows: int
    mean_squared_residual: float


class VarianceDriver(Record):
    """A term that the working variance follows."""

    term: str
    covariate: str
    importance: float = Field(description="Share of the log working variance's spread explained.")
    bins: list[ResidualBin]


class Diagnostics(Record):
    """Checks on the assumptions behind a fit."""

    overlap: list[ArmOverlap]
    balance: list[Balance]
    variance_drivers: list[VarianceDriver]
    precision_gain: float | None = Field(
        description="Variance of the effects under constant working variance, over their variance "
        "as fitted. Null without intervals or a working variance."
    )
