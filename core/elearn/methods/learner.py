"""What every method shares: its options, the steps of a fit, and scoring."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import joblib
import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.effects.fit import RuleFit
from elearn.errors import invalid
from elearn.features.encoding import Basis
from elearn.features.frame import has_names
from elearn.methods import options
from elearn.methods.assembly import assemble
from elearn.model.fitted import FittedModel
from elearn.nuisance.choices import fit_propensity
from elearn.nuisance.fits import Nuisances, PropensityFit
from elearn.nuisance.propensity.models import known_probabilities
from elearn.numerics.arrays import Floats
from elearn.numerics.threads import one_blas_thread
from elearn.results import Direction

# Told the stage that is starting, and the fraction of the fit that is done.
Progress = Callable[[str, float], None]

_FOLDS = {"auto": 6, "paper": 10}


@dataclass(kw_only=True, repr=False, eq=False)
class Learner(BaseEstimator, ABC):  # type: ignore[misc]
    """A method for learning a treatment rule. An option left as None follows the preset."""

    method: ClassVar[str]

    direction: Direction = "maximize"
    preset: options.Preset = "auto"
    basis: Basis = "linear"
    modifiers: options.Columns = None
    categorical: options.Columns = None
    propensity: options.Propensity = "logistic"
    clip: options.Clip = None
    n_folds: options.FoldCount = None
    random_state: options.Seed = 0
    n_jobs: int | None = None

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        patient_id: Any = None,
        propensities: Any = None,
        variances: Any = None,
        value_labels: Mapping[str, Mapping[Any, Any]] | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """Learn the rule from covariates `X`, outcomes `y` and the treatments received.

        `propensities` and `variances` replace their models with known values: a column for each
        arm, by label in a mapping or in the order of `treatments_`.
        """
        report = progress or (lambda stage, fraction: None)
        report("preparing", 0.0)
        learner = self._resolved()
        study = learner._study(
            X,
            y,
            treatment=treatment,
            patient_id=patient_id,
            propensities=propensities,
            variances=variances,
            value_labels=value_labels,
        )
        with one_blas_thread():
            sample = learner._sample(study)
            nuisances, rule = learner._learn(sample, report)
            report("evaluating", 0.9)
            document = assemble(self.method, learner._recorded(study), sample, nuisances, rule)
        self.model_ = FittedModel(document)
        self.treatments_ = study.arms.values[study.arms.sorted_order]
        self.evaluation_, self.diagnostics_ = document.evaluation, document.diagnostics
        self.warnings_ = document.warnings
        self.n_features_in_ = study.frame.width
        if has_names(X):
            self.feature_names_in_ = np.array(study.frame.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def check(self, X: Any, y: Any, *, treatment: Any, **known: Any) -> None:
        """Raise, without fitting, the error that `fit` would raise for these arguments."""
        self._resolved()._study(X, y, treatment=treatment, **known)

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

    @abstractmethod
    def _learn(self, sample: Sample, progress: Progress) -> tuple[Nuisances, RuleFit]: ...

    def _defaults(self) -> dict[str, Any]:
        """What stands in for options left as None."""
        return {"n_folds": _FOLDS[self.preset], "random_state": secrets.randbits(32)}

    def _check(self, study: Study) -> None:
        """Refuse data that this method or its options cannot take."""
        study.check_size(self.basis)
        if isinstance(self.propensity, Mapping):
            known_probabilities(study.arms, self.propensity)
        if study.propensities is not None and self.propensity != "logistic":
            message = "Give either propensities or a propensity model, not both."
            raise invalid("invalid_option", message, parameter="propensity")
        if study.variances is not None and not hasattr(self, "variance"):
            message = f"{self.method} takes no variances."
            raise invalid("invalid_option", message, parameter="variance")

    def _resolved(self) -> Self:
        checked = replace(self, **options.validated(self))
        if checked.n_jobs == 0:
            raise invalid("invalid_option", "n_jobs cannot be 0.", parameter="n_jobs")
        defaults = checked._defaults().items()
        return replace(checked, **{k: v for k, v in defaults if getattr(checked, k) is None})

    def _study(self, X: Any, y: Any, **known: Any) -> Study:
        study = Study.read(X, y, modifiers=self.modifiers, categorical=self.categorical, **known)
        self._check(study)
        return study

    def _sample(self, study: Study) -> Sample:
        assert self.n_folds is not None
        assert self.random_state is not None
        return Sample.of(
            study,
            direction=self.direction,
            basis=self.basis,
            n_folds=self.n_folds,
            seed=self.random_state,
            n_threads=joblib.effective_n_jobs(self.n_jobs),
        )

    def _fit_propensity(self, sample: Sample, progress: Progress) -> PropensityFit:
        progress("propensity", 0.1)
        adaptive = self.preset == "auto"
        return fit_propensity(sample, self.propensity, clip=self.clip, adaptive=adaptive)

    def _recorded(self, study: Study) -> dict[str, Any]:
        """The options that shaped the model."""
        recorded = {k: options.storable(v) for k, v in self.get_params(deep=False).items()}
        del recorded["n_jobs"], recorded["random_state"], recorded["direction"]
        if study.propensities is not None:
            recorded["propensity"] = "columns"
        if study.variances is not None:
            recorded["variance"] = "columns"
        return recorded
