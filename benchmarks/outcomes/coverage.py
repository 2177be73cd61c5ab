"""How often 95% intervals hold the truth."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.outcomes import partly_seen
from benchmarks.outcomes.designs import proportional
from benchmarks.running import mean_and_error, print_table, replicate
from elearn import ELearner, FittedModel
from elearn.nuisance.risk.scores import arm_only_risk
from elearn.numerics.arrays import Floats
from elearn.outcomes.survival.process import Process
from elearn.results import Estimate

N_ROWS = 1000
_POPULATION = 20_000
_PATIENTS = 500
_HEADER = ["Average effect: error", "covers", "Rule's value: error", "covers", "Patients' effects"]


def print_coverage(datasets: int, basis: str | None, jobs: int) -> None:
    options = {"basis": basis} if basis else {}

    def rows() -> Iterator[list[str]]:
        for name, fit, X, truth in _cases(options):
            found = replicate(partial(_score, fit, X, truth), datasets, jobs).T
            errors, shares = map(mean_and_error, found[:2]), [f"{x:.2f}" for x in found[2:].mean(1)]
            yield [name, next(errors), shares[0], next(errors), *shares[1:]]

    print_table(f"Coverage over {datasets} datasets of {N_ROWS} rows", ["", *_HEADER], rows())


def _cases(
    options: dict[str, Any],
) -> Iterator[tuple[str, Callable[[int], FittedModel], Floats, Floats]]:
    for n_arms in (2, 3):
        X = proportional(n_arms).draw(_POPULATION, 0).X
        truth = proportional(n_arms).truth(X)
        for model in ("censoring", "event"):
            fit = partial(_with_a_wrong_model, options, n_arms, f"{model}_model")
            yield f"{n_arms} arms, {model} model wrong", fit, X, truth
    X = partly_seen.covariates(np.random.default_rng(0), 10 * _POPULATION)
    for name, draw, more in [
        ("Selective sampling", partly_seen.selective_sample, {}),
        ("Half of the outcomes missing", partly_seen.half_missing, {"missing_outcomes": "adjust"}),
    ]:
        yield name, partial(_as_drawn, options | more, draw), X, partly_seen.truth(X)


def blinded(*models: str) -> AbstractContextManager[Any]:
    """Within it, `event_model` or `censoring_model` is made wrong: it is denied the covariates."""
    blind = partial(Process.fit, **dict.fromkeys(models, arm_only_risk))
    return patch.object(Process, "fit", blind)


def _with_a_wrong_model(options: dict[str, Any], n_arms: int, model: str, seed: int) -> FittedModel:
    design = proportional(n_arms)
    study, learner = design.draw(N_ROWS, seed), ELearner(horizon=design.horizon, **options)
    with blinded(model):
        return learner.fit(study.X, study.time, treatment=study.treatment, event=study.event).model_


def _as_drawn(options: dict[str, Any], draw: Callable[..., Any], seed: int) -> FittedModel:
    return ELearner(**options).fit(**draw(N_ROWS, seed)).model_


def _score(fit: Callable[[int], FittedModel], X: Floats, truth: Floats, seed: int) -> list[float]:
    model = fit(seed)
    document, means = model.document, truth.mean(axis=0)
    averages = list(zip(document.findings.average_effects, means[1:] - means[0], strict=True))
    served = truth[np.arange(_POPULATION), model.best_arms(X[:_POPULATION])]
    value = means[0] + np.mean(served - truth[:_POPULATION, 0])
    effects = (truth - truth.mean(axis=1, keepdims=True))[:_PATIENTS]
    low, high = model.effect_intervals(X[:_PATIENTS])
    return [
        np.mean([found.estimate - true for found, true in averages]),
        document.evaluation.value.estimate - value,
        np.mean([_holds(found, true) for found, true in averages]),
        _holds(document.evaluation.value, value),
        np.mean((low <= effects) & (effects <= high)),
    ]


def _holds(found: Estimate, true: float) -> bool:
    return bool(found.ci_low <= true <= found.ci_high)
