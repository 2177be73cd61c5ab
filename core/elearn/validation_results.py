"""How well a model's predictions hold for patients whom it never saw."""

from typing import Literal

from pydantic import Field

from elearn.numerics.estimates import Estimate
from elearn.numerics.mean_scales import ScaleName
from elearn.numerics.records import Record


class CalibrationGroup(Record):
    """Patients with a like prediction."""

    n_rows: int
    predicted: float
    observed: Estimate


class Calibration(Record):
    """Expected against observed outcomes, under the arm that each patient received."""

    predicted: float
    observed: Estimate
    difference: Estimate = Field(description="Observed less predicted.")
    slope: Estimate | None = Field(
        description="1 if right; below 1 if predictions are too extreme. Null if they do not vary."
    )
    scale: ScaleName = Field(description="On which the slope is measured.")
    groups: list[CalibrationGroup] = Field(description="By tenth, or fewer for few patients.")


class Discrimination(Estimate):
    """The chance that of two patients, the one with the higher outcome was predicted higher."""

    measure: Literal["auc", "c_index"] = Field(
        description="The area under the curve for an event, by the horizon if there is one."
    )


class BenefitRanking(Estimate):
    """AUTOC: how much more than average those who were predicted to gain most did gain.

    It is in the outcome's units, and zero where the ranking tells nothing.
    """

    treatment: str
    reference: str


class Performance(Record):
    """Each is null for a rule without effects, and for a model stored before it existed."""

    calibration: Calibration | None = None
    discrimination: Discrimination | None = None
    benefit_ranking: list[BenefitRanking] | None = None


class SubgroupPerformance(Performance):
    """The same within one level of a column. Each is null where it has too few patients."""

    covariate: str
    level: str
    n_rows: int


class Validation(Performance):
    """Over all patients, and in each subgroup that was asked for."""

    performance_by_subgroup: list[SubgroupPerformance] | None = None


class SiteEffect(Estimate):
    """An average effect of `treatment` against `reference`."""

    treatment: str
    reference: str


class SiteResult(Record):
    """One site, or the small ones together, under a model that was fitted without it."""

    site: str
    n_sites: int
    n_rows: int
    gain: Estimate = Field(description="Over the single arm that was best at the other sites.")
    average_effects: list[SiteEffect] = Field(description="Without arms that too few received.")
    predicted: float | None = Field(description="The mean outcome under the arms received.")
    observed: Estimate


class PooledEffect(Record):
    """An average effect, pooled over the sites by random effects."""

    treatment: str
    reference: str
    pooled: Estimate
    prediction_interval: Estimate = Field(description="For the effect at a new site.")


class HeldOutSites(Record):
    """How the rule travels. Gains are positive when better, and net of costs."""

    column: str
    n_sites: int
    results: list[SiteResult] = Field(min_length=1)
    pooled_gain: Estimate = Field(description="Over every site singly, by random effects.")
    prediction_interval: Estimate = Field(description="For the gain at a new site.")
    between_site_sd: float = Field(ge=0, description="Of the true gains.")
    average_effects: list[PooledEffect]


class Recalibration(Record):
    """On `scale`, a patient's baseline b becomes `intercept + slope * b`. Contrasts stay."""

    scale: ScaleName
    typical: float = Field(gt=0, description="What a mean is divided by, for the `log` scale.")
    intercept: float
    slope: float = Field(gt=0)
    n_rows: int = Field(description="Of the new population.")
    before: Calibration = Field(description="The parent model's, on those rows.")
