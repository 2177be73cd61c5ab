"""The other outcomes of a model document. They share its covariates, terms and propensity."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from elearn.effects.rule import Frame
from elearn.effects.shapes import StoredRule
from elearn.nuisance.regressors.surface import Surface
from elearn.numerics.records import Record
from elearn.tradeoff_results import OtherOutcome


class StoredOutcome(Record):
    """One outcome's findings, and what scores it, as in the document's own fields."""

    findings: OtherOutcome
    center: float
    scale: float
    rule: StoredRule
    treatment_free_effect: Surface | None


class StoredOutcomes(Record):
    fits: list[StoredOutcome] = Field(min_length=1)
    covariance: list[list[float]] = Field(
        description="Of the estimated mean of each outcome under each arm, the main outcome first."
    )

    def check(self, frame: Frame, treatments: Sequence[str]) -> None:
        if len({each.findings.name for each in self.fits}) < len(self.fits):
            raise ValueError("the other outcomes must have distinct names")
        size = (1 + len(self.fits)) * frame.n_arms
        if [len(row) for row in self.covariance] != [size] * size:
            raise ValueError("the outcomes' covariance needs a row for each outcome and arm")
        if (np.diagonal(self.covariance) < 0).any():
            raise ValueError("the outcomes' variances cannot be negative")
        for each in self.fits:
            found, free = each.findings, each.treatment_free_effect
            sign = found.declared_outcome.sign
            each.rule.check(frame._replace(sign=sign))
            if not each.rule.gives_effects or each.scale * sign <= 0:
                raise ValueError("another outcome needs effects, and a scale of its own sign")
            if free:
                free.check(1 + len(frame.terms), 1)
            if free and free.link != "identity":
                raise ValueError("the treatment-free effect takes no link")
            named = {name for e in found.average_effects for name in (e.treatment, e.reference)}
            if (
                [arm.treatment for arm in found.arms] != [*treatments]
                or not named <= {*treatments}
                or any(len(point.shares) != frame.n_arms for point in found.frontier)
            ):
                raise ValueError("the other outcomes must be about the model's treatments")
