"""What a fitted learner shows in a notebook."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.utils import estimator_html_repr
from sklearn.utils.validation import check_is_fitted

from elearn.findings import (
    AverageEffect,
    BaselineRow,
    Findings,
    GainCurve,
    Heterogeneity,
    RiskGroup,
    Sensitivity,
    Subgroup,
    SummaryTree,
)
from elearn.model import tables
from elearn.model.allocation.cohort import Allocation
from elearn.model.fitted import FittedModel
from elearn.model.summary import Summary
from elearn.validation_results import BenefitRanking, Calibration, Discrimination, HeldOutSites


class ReportingEstimator(BaseEstimator):  # type: ignore[misc]
    """An estimator that answers from its `model_`."""

    model_: FittedModel

    @property
    def average_effects_(self) -> list[AverageEffect] | None:
        """Each arm against `reference`; for a yes/no outcome, with risk ratios."""
        return self._findings().average_effects

    @property
    def risk_groups_(self) -> list[RiskGroup] | None:
        """Each arm's predicted and observed outcome, by quarter of baseline risk."""
        return self._findings().risk_groups

    @property
    def heterogeneity_(self) -> Heterogeneity | None:
        """A test of whether effects differ between patients at all."""
        return self._findings().heterogeneity

    @property
    def subgroups_(self) -> list[Subgroup] | None:
        """Average effects by each covariate in `subgroups`, with tests of interaction."""
        return self._findings().subgroups

    @property
    def sensitivity_(self) -> list[Sensitivity] | None:
        """How strong a confounder must be to explain each average effect away; None for a trial."""
        return self._findings().sensitivity

    @property
    def summary_tree_(self) -> SummaryTree | None:
        """The rule as a tree of depth two or three, with the share of its gain that this keeps."""
        return self._findings().summary_tree

    @property
    def calibration_(self) -> Calibration | None:
        """Held-out expected outcomes against the observed ones."""
        return self._findings().calibration

    @property
    def discrimination_(self) -> Discrimination | None:
        """The held-out area under the curve, or for a number the concordance index."""
        return self._findings().discrimination

    @property
    def benefit_ranking_(self) -> list[BenefitRanking] | None:
        """Each arm's AUTOC against `reference`."""
        return self._findings().benefit_ranking

    @property
    def sites_(self) -> HeldOutSites | None:
        """With a `site`, the rule at sites that it never saw."""
        return self._findings().sites

    @property
    def baseline_table_(self) -> list[BaselineRow] | None:
        """The covariates by arm."""
        return self._findings().baseline_table

    def summary(self) -> Summary:
        """The verdict, warnings, rule and average effects on one page."""
        return self._fitted().summary()

    def effects_table(self, X: Any, level: float = 0.95) -> pl.DataFrame:
        """A row for each patient and arm: its effect, interval, and whether it is advised."""
        return tables.effects_table(self._fitted(), X, level)

    def coefficients_table(self) -> pl.DataFrame:
        """A row for each term and arm; none for a rule without coefficients."""
        return tables.coefficients_table(self._fitted())

    def average_effects_table(self) -> pl.DataFrame:
        """A row for each arm against the reference: over everyone, then in each subgroup."""
        return tables.average_effects_table(self._fitted())

    def allocate(
        self,
        X: Any,
        *,
        capacity: Mapping[Any, int] | None = None,
        budget: float | None = None,
        prices: Mapping[Any, float] | None = None,
        set_aside: bool = False,
    ) -> Allocation:
        """As `FittedModel.allocate`, with treatments in the type that `predict` gives."""
        allocation = self._fitted().allocate(
            X, capacity=capacity, budget=budget, prices=prices, set_aside=set_aside
        )
        return replace(allocation, treatments=self.treatments_[allocation.arms])

    def gain_curve(self, prices: Mapping[Any, float] | None = None) -> GainCurve | None:
        """As `FittedModel.gain_curve`."""
        return self._fitted().gain_curve(prices)

    def _fitted(self) -> FittedModel:
        check_is_fitted(self)
        return self.model_

    def _findings(self) -> Findings:
        return self._fitted().document.findings

    def _repr_html_(self) -> str | None:
        if get_config()["display"] != "diagram":
            return None
        findings = self.summary().html if hasattr(self, "model_") else ""
        return f"{estimator_html_repr(self)}{findings}"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        html = self._repr_html_()
        return {"text/plain": repr(self)} | ({"text/html": html} if html else {})
