"""What every method shares: its options, and the steps of a fit."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import joblib
from sklearn.base import BaseEstimator

from elearn.data.groupings import grouping, subgroup_covariates
from elearn.data.observations import MissingOutcomes
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.effects.fit import RuleFit
from elearn.errors import invalid
from elearn.evaluation.questions import Questions
from elearn.features.encoding import FLEXIBLE_BASES, Basis
from elearn.methods import options
from elearn.names import MethodName
from elearn.nuisance.choices import fit_propensity
from elearn.nuisance.fits import Nuisances, PropensityFit
from elearn.nuisance.propensity.models import known_probabilities
from elearn.nuisance.reweighting import Reweighting
from elearn.outcomes.types import outcome_type
from elearn.results import Direction
from elearn.survival_results import Measure

# Told the stage that is starting, and the fraction of the fit that is done.
Progress = Callable[[str, float], None]

_FOLDS = {"auto": 6, "paper": 10}


def no_progress(stage: str, fraction: float) -> None:
    """The `Progress` that tells nobody."""


@dataclass(kw_only=True, repr=False, eq=False)
class Recipe(BaseEstimator, ABC):  # type: ignore[misc]
    """A method and its options. One left as None follows the preset."""

    method: ClassVar[str]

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


AnyRecipe = TypeVar("AnyRecipe", bound=Recipe)


def resolved(learner: AnyRecipe) -> AnyRecipe:
    """A copy with its options checked, and its preset's choices filled in."""
    checked = replace(learner, **options.validated(learner))
    if checked.n_jobs == 0:
        raise invalid("invalid_option", "n_jobs cannot be 0.", parameter="n_jobs")
    defaults = checked._defaults().items()
    return replace(checked, **{k: v for k, v in defaults if getattr(checked, k) is None})


class Fitting:
    """One learner on one dataset, step by step. Making it checks both, and fits nothing."""

    def __init__(self, learner: Recipe, X: Any, y: Any, **known: Any) -> None:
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
