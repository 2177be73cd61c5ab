"""The scikit-learn face of every method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from inspect import get_annotations
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from elearn.data.given import Given
from elearn.display import Display
from elearn.features.covariates import Readings
from elearn.features.frame import has_names
from elearn.methods.assembly import assemble
from elearn.methods.fitting import Fitting
from elearn.methods.manual import with_manual
from elearn.methods.others.learning import learn_others
from elearn.methods.prepared import PropensityChoice
from elearn.methods.recipe import Progress as Progress
from elearn.methods.recipe import Recipe, no_progress
from elearn.methods.reporting import ReportingEstimator
from elearn.methods.scoring import Scoring
from elearn.model.fitted import FittedModel
from elearn.numerics.arrays import Floats
from elearn.numerics.threads import one_blas_thread

_ROUTED = dict.fromkeys(
    (
        *("treatment", "event", "competing", "start", "exposure"),
        *("patient_id", "cluster", "site", "propensities"),
    ),
    True,
)


@dataclass(kw_only=True, repr=False, eq=False)
class Learner(ReportingEstimator, Recipe):
    """A method for learning a treatment rule."""

    # With scikit-learn's metadata routing, these reach `fit` and `score` unasked.
    __metadata_request__fit: ClassVar = _ROUTED
    __metadata_request__score: ClassVar = _ROUTED

    def __init_subclass__(cls, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        names = (name for each in reversed(cls.__mro__) for name in get_annotations(each))
        cls.__doc__ = with_manual(cls.__doc__ or "", names)

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        event: Any = None,
        competing: Any = None,
        start: Any = None,
        exposure: Any = None,
        patient_id: Any = None,
        cluster: Any = None,
        site: Any = None,
        sample_weight: Any = None,
        folds: Any = None,
        adjust_for: Sequence[str] | None = None,
        propensities: Any = None,
        variances: Any = None,
        subgroup_columns: Any = None,
        other_outcomes: Sequence[Mapping[str, Any]] | None = None,
        value_labels: Mapping[str, Mapping[Any, Any]] | None = None,
        readings: Readings | None = None,
        outcome_unit: str | None = None,
        display: Display | Mapping[str, Any] | None = None,
        check_values: bool = True,
        progress: Progress | None = None,
    ) -> Self:
        """Learn the rule from covariates `X`, outcomes `y` and the treatments received.

        With a `horizon`, `y` is a time and `event` is false where it was censored.
        `competing` is true, or names the cause, where another event ruled that one out.
        `start` is when each row came under observation. With `patient_id`, start-stop rows become
        each patient's first event, or under `outcome_type="count"` their rate of events.
        With an `exposure`, `y` counts events over that time, and effects are on their rate.
        `other_outcomes` are harms or further benefits, as in `[{"outcome": bleeds, "direction":
        "minimize", "tradeoff": 2}]`: one bleed is worth two units of `y`. Each may have a `name`,
        and its own `event`, `competing`, `start`, `exposure`, `horizon`, `measure`, `utilities`,
        `outcome_type`, `effect_scale`, `label` and `unit`. NaN costs only that outcome the row.
        `folds` gives each row's fold, by any labels, in place of a random split.
        `patient_id` keeps a patient's rows in one fold, and clusters the standard errors.
        `cluster` does the same for units that were treated as wholes, such as wards or schools.
        `site` gives each row's hospital or trial, which is adjusted for, and held out in turn.
        `subgroup_columns` is a table of further columns that `subgroups` may name.
        `sample_weight` holds sampling weights: their scale is free, and zero leaves a row out.
        `adjust_for` names columns of `X` that adjust for confounding, and that later patients need
        not give. `propensities` and `variances` replace their models with known values: a column
        for each arm, by label in a mapping or a frame, or in the order of `treatments_`.
        `readings` says how covariates are written, here and for later patients, as in
        `{"crp": {"missing_values": [-1], "unit": "mg/L", "use_limits": True}}`. `check_values`
        warns of likely codes for missing, wild cells and duplicate rows. Verdicts call the outcome
        by the name of `y`, if it is a series, and give its figures in `outcome_unit`.
        `display` gives names and units for readers, as in `{"outcome": {"name": "death"},
        "treatments": {1: "tPA"}, "covariates": {"sysbp": {"name": "Systolic", "unit": "mmHg"}}}`.
        """
        report = progress or no_progress
        report("preparing", 0.0)
        given = Given(
            X,
            y,
            treatment=treatment,
            event=event,
            competing=competing,
            start=start,
            exposure=exposure,
            patient_id=patient_id,
            cluster=cluster,
            site=site,
            sample_weight=sample_weight,
            folds=folds,
            adjust_for=adjust_for,
            propensities=propensities,
            variances=variances,
            subgroup_columns=subgroup_columns,
            other_outcomes=other_outcomes,
            value_labels=value_labels,
            readings=readings,
            outcome_unit=outcome_unit,
            display=Display.read(display),
            check_values=check_values,
        )
        fitting = Fitting.of(self, given)
        shown = given.display.for_study(fitting.prepared.study.arms.labels, given.frame.columns)
        with one_blas_thread():
            others = fitting.every_other()
            share = 1 / (1 + len(others))  # of the work, for the main outcome
            nuisances, rule = fitting.learn(lambda stage, done: report(stage, share * done))
            learned = learn_others(fitting, others, lambda stage, done: report(stage, 0.9 * done))
            report("evaluating", 0.9)
            document, self.held_out_ = assemble(fitting, nuisances, rule, learned)
        self.model_ = FittedModel(document.model_copy(update={"display": shown}))
        self.treatments_ = fitting.prepared.study.arms.values
        self.evaluation_, self.diagnostics_ = document.evaluation, document.diagnostics
        self.warnings_ = document.warnings
        self.survival_, self.outcome_type_ = document.survival, document.declared.kind
        self.effect_scale_, self.other_outcomes_ = document.effect_scale, document.others or None
        self.shape_, self.importance_ = document.shape, document.importance
        self.n_features_in_ = given.frame.width
        if has_names(X):
            self.feature_names_in_ = np.array(given.frame.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def check(self, X: Any, y: Any, *, treatment: Any, **known: Any) -> None:
        """Raise, without fitting, the error that `fit` would raise for these arguments."""
        Fitting.of(self, Given(X, y, treatment=treatment, **known))

    def predict(self, X: Any) -> np.ndarray:
        """The recommended treatment for each row."""
        check_is_fitted(self)
        return self.treatments_[self.model_.best_arms(X)]

    def effects(self, X: Any) -> Floats:
        """(n, K): each arm's outcome minus the average over arms."""
        check_is_fitted(self)
        return self.model_.effects(X)

    def effect_intervals(self, X: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper ends of pointwise intervals for `effects`."""
        check_is_fitted(self)
        return self.model_.effect_intervals(X, level)

    def score(
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        event: Any = None,
        competing: Any = None,
        start: Any = None,
        exposure: Any = None,
        patient_id: Any = None,
        cluster: Any = None,
        site: Any = None,
        sample_weight: Any = None,
        folds: Any = None,
        propensities: Any = None,
        other_outcomes: Sequence[Mapping[str, Any]] | None = None,
    ) -> float:
        """The rule's doubly robust value on these rows, net of costs; negated under `minimize`.

        The nuisance models are fitted afresh, and alike for every rule, so that scores compare.
        A rule with trade-offs needs its `other_outcomes`, and its value is net of them.
        Model selection needs `sklearn.set_config(enable_metadata_routing=True)`.
        """
        given = Given(
            X,
            y,
            treatment=treatment,
            event=event,
            competing=competing,
            start=start,
            exposure=exposure,
            patient_id=patient_id,
            cluster=cluster,
            site=site,
            sample_weight=sample_weight,
            folds=folds,
            propensities=propensities,
            other_outcomes=other_outcomes,
            check_values=False,
        )
        scoring = Scoring.of(self._fitted(), given)
        propensity = "auto" if self.propensity is None else self.propensity
        with one_blas_thread():
            return scoring.signed_value(PropensityChoice(propensity, self.clip))
