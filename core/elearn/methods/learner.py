"""What every method shares: its options, the steps of a fit, and scoring."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from inspect import get_annotations
from typing import Any, ClassVar, Self

import joblib
import numpy as np
from sklearn.utils.validation import check_is_fitted

from elearn.data.groupings import grouping, subgroup_covariates
from elearn.data.observations import MissingOutcomes
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.effects.fit import RuleFit
from elearn.errors import invalid
from elearn.evaluation.questions import Questions
from elearn.evaluation.scores import Scores
from elearn.features.covariates import Readings
from elearn.features.encoding import FLEXIBLE_BASES, Basis
from elearn.features.frame import has_names
from elearn.features.selection import selected
from elearn.methods import options
from elearn.methods.assembly import assemble
from elearn.methods.manual import with_manual
from elearn.methods.reporting import ReportingEstimator
from elearn.methods.scoring import neutral_options, signed_value
from elearn.model.fitted import FittedModel
from elearn.names import MethodName
from elearn.nuisance.choices import fit_propensity
from elearn.nuisance.fits import Nuisances, PropensityFit
from elearn.nuisance.propensity.models import known_probabilities
from elearn.nuisance.reweighting import Reweighting
from elearn.numerics.arrays import Floats
from elearn.numerics.threads import one_blas_thread
from elearn.outcomes.types import outcome_type
from elearn.results import Direction
from elearn.survival_results import Measure

# Told the stage that is starting, and the fraction of the fit that is done.
Progress = Callable[[str, float], None]

_FOLDS = {"auto": 6, "paper": 10}
_ROUTED = dict.fromkeys(("treatment", "event", "patient_id", "propensities"), True)


def no_progress(stage: str, fraction: float) -> None:
    """The `Progress` that tells nobody."""


@dataclass(kw_only=True, repr=False, eq=False)
class Learner(ReportingEstimator, ABC):
    """A method for learning a treatment rule. An option left as None follows the preset."""

    method: ClassVar[str]
    # With scikit-learn's metadata routing, these reach `fit` and `score` unasked.
    __metadata_request__fit: ClassVar = _ROUTED
    __metadata_request__score: ClassVar = _ROUTED

    direction: Direction = "maximize"
    preset: options.Preset = "auto"
    basis: Basis | None = None
    modifiers: options.Columns = None
    categorical: options.Columns = None
    propensity: options.Propensity = None
    clip: options.Clip = None
    costs: options.Costs = None
    reference: Any = None
    subgroups: options.Columns = None
    horizon: options.Horizon = None
    measure: Measure | None = None
    missing_outcomes: MissingOutcomes | None = None
    n_folds: options.FoldCount = None
    random_state: options.Seed = 0
    n_jobs: int | None = None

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
        patient_id: Any = None,
        sample_weight: Any = None,
        adjust_for: Sequence[str] | None = None,
        propensities: Any = None,
        variances: Any = None,
        value_labels: Mapping[str, Mapping[Any, Any]] | None = None,
        readings: Readings | None = None,
        check_values: bool = True,
        progress: Progress | None = None,
    ) -> Self:
        """Learn the rule from covariates `X`, outcomes `y` and the treatments received.

        With a `horizon`, `y` is a time and `event` is false where it was censored.
        `patient_id` keeps a patient's rows in one fold, and clusters the standard errors.
        `sample_weight` holds sampling weights: their scale is free, and zero leaves a row out.
        `adjust_for` names columns of `X` that adjust for confounding, and that later patients need
        not give. `propensities` and `variances` replace their models with known values: a column
        for each arm, by label in a mapping or a frame, or in the order of `treatments_`.
        `readings` says how covariates are written, here and for later patients, as in
        `{"crp": {"missing_values": [-1], "unit": "mg/L", "use_limits": True}}`. `check_values`
        warns of likely codes for missing, wild cells and duplicate rows.
        """
        report = progress or no_progress
        report("preparing", 0.0)
        fitting = Fitting(
            self,
            X,
            y,
            treatment=treatment,
            event=event,
            patient_id=patient_id,
            sample_weight=sample_weight,
            adjust_for=adjust_for,
            propensities=propensities,
            variances=variances,
            value_labels=value_labels,
            readings=readings,
            check_values=check_values,
        )
        with one_blas_thread():
            nuisances, rule = fitting.learn(report)
            report("evaluating", 0.9)
            document = assemble(
                self.method,
                fitting.recorded_options(),
                fitting.sample,
                nuisances,
                rule,
                fitting.questions(),
            )
        self.model_ = FittedModel(document)
        study = fitting.study
        self.treatments_ = study.arms.values
        self.evaluation_, self.diagnostics_ = document.evaluation, document.diagnostics
        self.warnings_ = document.warnings
        self.survival_ = document.survival
        self.shape_, self.importance_ = document.shape, document.importance
        self.n_features_in_ = study.frame.width
        if has_names(X):
            self.feature_names_in_ = np.array(study.frame.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def check(self, X: Any, y: Any, *, treatment: Any, **known: Any) -> None:
        """Raise, without fitting, the error that `fit` would raise for these arguments."""
        Fitting(self, X, y, treatment=treatment, **known)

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
        patient_id: Any = None,
        sample_weight: Any = None,
        propensities: Any = None,
    ) -> float:
        """The rule's doubly robust value on these rows, net of costs; negated under `minimize`.

        The nuisance models are fitted afresh, and alike for every rule, so that scores compare.
        Model selection needs `sklearn.set_config(enable_metadata_routing=True)`.
        """
        advised, document = self._fitted().best_arms(X), self.model_.document
        propensity = "auto" if self.propensity is None else self.propensity
        fitting = Fitting(
            replace(self, propensity=propensity, **neutral_options(document)),
            selected(X, [each.name for each in document.design_covariates]),
            y,
            treatment=treatment,
            event=event,
            patient_id=patient_id,
            sample_weight=sample_weight,
            propensities=propensities,
            check_values=False,
        )
        with one_blas_thread():
            scores = Scores(fitting.sample, fitting.scoring_nuisances())
        return signed_value(document, scores, advised)

    @abstractmethod
    def _learn(self, sample: Sample, progress: Progress) -> tuple[Nuisances, RuleFit]: ...

    def _defaults(self) -> dict[str, Any]:
        """What stands in for options left as None."""
        is_flexible = self.method == MethodName.E_LEARNING and self.preset == "auto"
        return {
            "basis": "linear",
            "n_folds": _FOLDS[self.preset],
            "propensity": "auto" if is_flexible else "logistic",
            "random_state": secrets.randbits(32),
            "measure": "restricted_mean" if self.horizon else None,
        }

    def _check(self, study: Study) -> None:
        """Refuse data that this method or its options cannot take."""
        assert self.basis is not None
        if self.basis in FLEXIBLE_BASES and self.method != MethodName.E_LEARNING:
            message = f"Only e_learning takes the basis {self.basis!r}; {self.method} does not."
            raise invalid("invalid_option", message, parameter="basis")
        study.check_size(self.basis)
        study.arms.amounts(self.costs or {}, "costs")
        if isinstance(self.propensity, Mapping):
            known_probabilities(study.arms, self.propensity)
        if study.propensities is not None and self.propensity not in ("auto", "logistic"):
            message = "Give either propensities or a propensity model, not both."
            raise invalid("invalid_option", message, parameter="propensity")
        if study.variances is not None and not hasattr(self, "variance"):
            message = f"{self.method} takes no variances."
            raise invalid("invalid_option", message, parameter="variance")

    def _fit_propensity(self, sample: Sample, progress: Progress) -> PropensityFit:
        progress("propensity", 0.1)
        adaptive = self.preset == "auto"
        return fit_propensity(sample, self.propensity, clip=self.clip, adaptive=adaptive)


def resolved(learner: Learner) -> Learner:
    """A copy with its options checked, and its preset's choices filled in."""
    checked = replace(learner, **options.validated(learner))
    if checked.n_jobs == 0:
        raise invalid("invalid_option", "n_jobs cannot be 0.", parameter="n_jobs")
    defaults = checked._defaults().items()
    return replace(checked, **{k: v for k, v in defaults if getattr(checked, k) is None})


class Fitting:
    """One learner on one dataset, step by step. Making it checks both, and fits nothing."""

    def __init__(self, learner: Learner, X: Any, y: Any, **known: Any) -> None:
        self.learner = learner = resolved(learner)
        self.study = Study.read(
            X,
            y,
            modifiers=learner.modifiers,
            categorical=learner.categorical,
            missing_outcomes=learner.missing_outcomes,
            **known,
        )
        learner._check(self.study)
        reference = learner.reference
        self._reference = 0 if reference is None else self.study.arms.find(reference, "reference")
        self._subgroups = subgroup_covariates(self.study, learner.subgroups)
        self.outcome = outcome_type(self.study, learner.horizon, learner.measure)

    @cached_property
    def sample(self) -> Sample:
        learner = self.learner
        assert learner.basis is not None
        assert learner.n_folds is not None
        assert learner.random_state is not None
        sample = Sample.of(
            self.study,
            direction=learner.direction,
            basis=learner.basis,
            n_folds=learner.n_folds,
            seed=learner.random_state,
            costs=learner.costs,
            n_threads=joblib.effective_n_jobs(learner.n_jobs),
        )
        return self.outcome.prepare(sample)

    def propensity(self) -> PropensityFit:
        return self.learner._fit_propensity(self.sample, no_progress)

    def scoring_nuisances(self) -> Nuisances:
        """The learner's own propensity, and the default outcome model whatever its method."""
        outcome, variance = Reweighting(self.sample, "auto", "auto").iterate(lambda done: None)
        return Nuisances(self.propensity(), outcome, variance)

    def questions(self) -> Questions:
        groupings = [grouping(self.study, self.sample, each) for each in self._subgroups]
        return Questions(self._reference, groupings)

    def learn(self, progress: Progress = no_progress) -> tuple[Nuisances, RuleFit]:
        return self.learner._learn(self.sample, progress)

    def recorded_options(self) -> dict[str, Any]:
        """The options that shaped the model."""
        given = self.learner.get_params(deep=False)
        recorded = {name: options.storable(value) for name, value in given.items()}
        del recorded["n_jobs"], recorded["random_state"], recorded["direction"]
        recorded["reference"] = self.study.arms.labels[self._reference]
        if self.study.propensities is not None:
            recorded["propensity"] = "columns"
        if self.study.variances is not None:
            recorded["variance"] = "columns"
        return recorded
