"""Several methods on the same folds, scored by the same nuisance models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from elearn.codes import gravest_first
from elearn.effects.choice import best_arms
from elearn.errors import InvalidInputError, invalid
from elearn.evaluation.scores import Scores
from elearn.evaluation.value import gain_between, value_of_rule, value_warnings
from elearn.features.covariates import Readings
from elearn.methods.fitting import Fitting, Progress, no_progress, resolved
from elearn.methods.learner import Learner
from elearn.numerics.threads import one_blas_thread
from elearn.results import Comparison, MethodValue, PairedDifference
from elearn.workflows.external import study_warnings

_SHARED_OPTIONS = (
    "direction",
    "random_state",
    "n_folds",
    "costs",
    "horizon",
    "measure",
    "missing_outcomes",
)


def compare(
    learners: Mapping[str, Learner],
    X: Any,
    y: Any,
    *,
    treatment: Any,
    event: Any = None,
    patient_id: Any = None,
    sample_weight: Any = None,
    adjust_for: Sequence[str] | None = None,
    propensities: Any = None,
    variances: Mapping[str, Any] | None = None,
    readings: Readings | None = None,
    check_values: bool = True,
    progress: Progress | None = None,
) -> Comparison:
    """Each named learner's held-out value, and the paired difference between every two.

    All are scored with the first one's propensity model. `variances` is by learner's name.
    """
    report = progress or no_progress
    entries = checked_entries(
        learners,
        X,
        y,
        treatment=treatment,
        event=event,
        patient_id=patient_id,
        sample_weight=sample_weight,
        adjust_for=adjust_for,
        propensities=propensities,
        variances=variances,
        readings=readings,
        check_values=check_values,
    )
    with one_blas_thread():
        report("scoring models", 0.0)
        first = next(iter(entries.values()))
        sample, nuisances = first.sample, first.scoring_nuisances()
        scores = Scores(sample, nuisances)
        methods, advised = [], {}
        for done, name in enumerate(learners, start=1):
            report(f"method {done} of {len(learners)}", done / (len(learners) + 1))
            # Folds and row order follow from the seed and the arms alone, so the samples align.
            fitting = entries.pop(name)
            own, (own_nuisances, fit) = fitting.sample, fitting.learn()
            merit = fit.held_out_merit(own)
            advised[name] = best_arms(merit)
            evaluation = value_of_rule(
                scores, merit, fit.served_arms(own), gives_effects=fit.rule.gives_effects
            )
            warnings = [*study_warnings(own, own_nuisances), *fit.warnings, *own.encoding.warnings]
            methods.append(
                MethodValue(
                    name=name,
                    method=fitting.learner.method,
                    evaluation=evaluation,
                    warnings=gravest_first([*warnings, *value_warnings(evaluation)]),
                )
            )
    return Comparison(
        n_rows=sample.n_rows,
        n_folds=len(sample.folds),
        methods=methods,
        differences=[
            PairedDifference(
                first=one, second=other, gain=gain_between(scores, advised[one], advised[other])
            )
            for one, other in combinations(learners, 2)
        ],
        warnings=gravest_first([*study_warnings(sample, nuisances), *sample.encoding.warnings]),
    )


def checked_entries(
    learners: Mapping[str, Learner],
    X: Any,
    y: Any,
    *,
    variances: Mapping[str, Any] | None = None,
    **known: Any,
) -> dict[str, Fitting]:
    """Each learner on the common folds, with the data as it reads them. Fits nothing."""
    if len(learners) < 2:
        raise invalid("invalid_option", "A comparison needs two methods.", parameter="methods")
    if strangers := set(variances or ()) - set(learners):
        message = f"variances names no learner: {', '.join(sorted(strangers))}."
        raise invalid("invalid_option", message, parameter="variances")
    filled = [resolved(each) for each in learners.values()]
    shared: dict[str, Any] = {}
    for option in _SHARED_OPTIONS:
        given = [
            value for each in learners.values() if (value := getattr(each, option)) is not None
        ]
        if other := [value for value in given if value != given[0]]:
            message = f"The methods must share one {option}; got {given[0]!r} and {other[0]!r}."
            raise invalid("invalid_option", message, parameter=option)
        defaults = {value for each in filled if not given and (value := getattr(each, option))}
        shared[option] = given[0] if given else max(defaults, default=None)
    entries = {}
    for name, each in zip(learners, filled, strict=True):
        own_variances = (variances or {}).get(name)
        try:
            entries[name] = Fitting(replace(each, **shared), X, y, variances=own_variances, **known)
        except InvalidInputError as error:
            named = (replace(one, message=f"{name}: {one.message}") for one in error.problems)
            raise InvalidInputError(*named) from None
    return entries
