"""A fitted model as data: names, numbers and trees, never code."""

from typing import Literal, Self, cast

from pydantic import Field, JsonValue, model_validator

from elearn.data.observations import MissingOutcomes
from elearn.display import Display
from elearn.effects.description import EffectCurve, Importance, Shape
from elearn.effects.rule import Frame
from elearn.effects.shapes import StoredRule
from elearn.features.distribution import Distribution
from elearn.features.joint.distribution import JointDistribution
from elearn.features.schema import Covariate, Term
from elearn.features.values import label_key
from elearn.findings import BenefitGroup, Findings, check_benefit_groups
from elearn.model.adjustments import Adjustments
from elearn.model.others.stored import StoredOutcomes
from elearn.nuisance.regressors.surface import Surface
from elearn.nuisance.support.records import Support
from elearn.outcome_results import DeclaredOutcome, EffectScale
from elearn.results import Diagnostics, Direction, Evaluation, Notice, Record
from elearn.survival_results import Survival
from elearn.tradeoff_results import OtherOutcome
from elearn.validation_results import Recalibration

# Every field that a later version added has a default, so an older document opens as it stands.
FORMAT_VERSION: Literal[3] = 3


class OutcomeScale(Record):
    """The treatment-free effect is `center + scale * surface`."""

    center: float
    scale: float
    bounds: tuple[float, float] | None = Field(
        description="The range of a mean outcome, if it has one."
    )


class ModelDocument(Record):
    """Everything needed to recommend, and to say how far to trust the recommendation."""

    format_version: Literal[1, 2, 3]
    library_version: str
    method: str
    direction: Direction
    options: dict[str, JsonValue] = Field(description="With the preset's choices filled in.")
    seed: int = Field(ge=0, lt=2**63)
    n_rows_used: int = Field(ge=1, lt=2**31)
    treatments: list[str] = Field(min_length=2)
    costs: list[float] | None = Field(default=None, description="In the outcome's units.")
    covariates: list[Covariate] = Field(min_length=1)
    adjustments: Adjustments | None = None
    site: str | None = Field(default=None, description="The column of sites, if it had one.")
    distribution: Distribution | None = None
    joint: JointDistribution | None = Field(
        default=None, description="What a blank value is averaged over."
    )
    terms: list[Term] = Field(description="The design's columns after the intercept.")
    outcome: OutcomeScale
    declared_outcome: DeclaredOutcome | None = None
    display: Display = Display()
    survival: Survival | None = None
    rule: StoredRule
    effect_scale: EffectScale | None = None
    other_outcomes: StoredOutcomes | None = None
    shape: Shape | None = None
    importance: list[Importance] | None = None
    effect_curves: list[EffectCurve] | None = None
    propensity: Surface | None
    treatment_free_effect: Surface | None
    recalibration: Recalibration | None = None
    support: Support | None = None
    evaluation: Evaluation
    findings: Findings = Findings()
    benefit_groups: list[BenefitGroup] = Field(default=[], max_length=100)
    diagnostics: Diagnostics
    warnings: list[Notice]
    provenance: dict[str, JsonValue] = Field(default={}, description="Where the data came from.")

    @property
    def declared(self) -> DeclaredOutcome:
        """For a document from before outcomes were declared, what its other fields show."""
        if self.declared_outcome:
            return self.declared_outcome
        survival, bounds = self.survival, self.outcome.bounds
        return DeclaredOutcome.model_construct(
            kind="survival" if survival else "binary" if bounds else "numeric",
            direction=self.direction,
            bounds=bounds,
            link="log_hazard" if survival else "logit" if bounds else None,
            horizon=survival.horizon if survival else None,
            measure=survival.measure if survival else None,
        )

    @property
    def others(self) -> list[OtherOutcome]:
        """The declared other outcomes, then any competing causes."""
        return [each.findings for each in self.other_outcomes.fits] if self.other_outcomes else []

    @property
    def missing_outcomes(self) -> MissingOutcomes | None:
        chosen = self.options.get("missing_outcomes")
        return cast(MissingOutcomes, chosen) if chosen in ("drop", "adjust") else None

    @property
    def design_covariates(self) -> list[Covariate]:
        """What `terms` index: the covariates of a request, then those that only adjust."""
        return (
            self.covariates + self.adjustments.covariates if self.adjustments else self.covariates
        )

    @property
    def cost_by_treatment(self) -> dict[str, float] | None:
        return dict(zip(self.treatments, self.costs, strict=True)) if self.costs else None

    @property
    def frame(self) -> Frame:
        sign = 1.0 if self.direction == "maximize" else -1.0
        return Frame(self.terms, len(self.design_covariates), len(self.treatments), sign)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        width, n_arms = 1 + len(self.terms), len(self.treatments)
        if len({label_key(each) for each in self.treatments}) < n_arms:
            raise ValueError("treatments must be distinct")
        if len({each.name for each in self.design_covariates}) < len(self.design_covariates):
            raise ValueError("covariates must have distinct names")
        for term in self.terms:
            self._check_term(term)
        if self.survival and [each.treatment for each in self.survival.arms] != self.treatments:
            raise ValueError("the survival curves must be about the model's treatments")
        for curve in self.effect_curves or ():
            if [each.treatment for each in curve.treatments] != self.treatments:
                raise ValueError("the effect curves must be about the model's treatments")
        if self.costs is not None and len(self.costs) != n_arms:
            raise ValueError("costs must have one number for each treatment")
        if self.adjustments:
            self.adjustments.check(self.terms, len(self.covariates))
        if self.distribution:
            self.distribution.check(self.covariates)
        if self.joint:
            self.joint.check(self.covariates)
        if self.support:
            self.support.check(width, n_arms, has_propensity=bool(self.propensity))
        self.rule.check(self.frame)
        if self.other_outcomes:
            self.other_outcomes.check(self.frame, self.treatments)
            if not self.rule.gives_effects:
                raise ValueError("only a rule that gives effects can have other outcomes")
        self.findings.check(self.treatments)
        check_benefit_groups(self.benefit_groups, n_arms)
        if self.propensity:
            self.propensity.check(width, n_arms)
            if self.propensity.link == "identity":
                raise ValueError("the propensity's link must give probabilities")
        if self.treatment_free_effect:
            self.treatment_free_effect.check(width, 1)
            if self.treatment_free_effect.link != "identity":
                raise ValueError("the treatment-free effect takes no link")
        if (self.outcome.scale > 0) != (self.direction == "maximize") or not self.outcome.scale:
            raise ValueError("the outcome's scale must be negative exactly when minimizing")
        if self.outcome.bounds and self.outcome.bounds[0] > self.outcome.bounds[1]:
            raise ValueError("the outcome's bounds must be in order")
        if (self.declared.direction, self.declared.bounds) != (self.direction, self.outcome.bounds):
            raise ValueError("the declared outcome must have the model's direction and bounds")
        if self.recalibration and not (self.rule.gives_effects and self.treatment_free_effect):
            raise ValueError("only a model with expected outcomes can be recalibrated")
        per_arm = (self.evaluation.arms, self.diagnostics.overlap)
        if self.evaluation.best_fixed_treatment not in self.treatments or any(
            [each.treatment for each in rows] != self.treatments for rows in per_arm
        ):
            raise ValueError("the evaluation and diagnostics must be about the model's treatments")
        return self

    def _check_term(self, term: Term) -> None:
        if term.covariate >= len(self.design_covariates):
            raise ValueError("a term refers to a covariate that does not exist")
        covariate = self.design_covariates[term.covariate]
        if term.source == "value" and covariate.type != "numeric":
            raise ValueError("a term takes the value of a covariate that is not numeric")
        if term.level >= (len(covariate.levels) if term.source == "level" else 1):
            raise ValueError("a term refers to a level that does not exist")
