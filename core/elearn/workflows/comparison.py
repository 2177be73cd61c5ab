"""Several methods on the same folds, scored by the same nuisance models."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from elearn.data.study import Study
from elearn.errors import InvalidInputError, invalid
from elearn.evaluation.diagnostics.summary import diagnose
from elearn.evaluation.scores import chosen, doubly_robust_scores, mean_gain
from elearn.evaluation.value import value_of_rule
from elearn.methods.learner import Learner, Progress
from elearn.numerics.threads import one_blas_thread
from elearn.results import Comparison, MethodValue, PairedDifference
from elearn.workflows.external import scoring_nuisances

_SHARED_OPTIONS = ("direction", "random_state", "n_folds")


def compare(
    learners: Mapping[str, Learner],
    X: Any,
    y: Any,
    *,
    treatment: Any,
    patient_id: Any = None,
    propensities: Any = None,
    variances: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Each named learner's held-out value, and the paired difference between every two.

    All are scored with the first one's propensity model. `variances` is by learner's name.
    """
    report = progress or (lambda stage, fraction: None)
    known = {"treatment": treatment, "patient_id": patient_id, "propensities": propensities}
    entries = checked_entries(learners, X, y, variances=variances, **known)
    with one_blas_thread():
        report("scoring models", 0.0)
        first, study = next(iter(entries.values()))
        sample = first._sample(study)
        nuisances = scoring_nuisances(first, sample)
        scores = doubly_robust_scores(sample, nuisances)
        methods, under_rule = [], {}
        for done, (name, (learner, study)) in enumerate(entries.items(), start=1):
            report(f"method {done} of {len(entries)}", done / (len(entries) + 1))
            # Folds and row order follow from the seed and the arms alone, so the samples align.
            own = learner._sample(study)
            _, fit = learner._learn(own, lambda stage, fraction: None)
            under_rule[name] = chosen(scores, fit.held_out.argmax(axis=1))
            evaluation = value_of_rule(
                sample, nuisances, fit.held_out, fit.best_arms(own), gives_effects=fit.gives_effects
            )
            methods.append(MethodValue(name=name, method=learner.method, evaluation=evaluation))
    return Comparison(
        n_rows=sample.n_rows,
        n_folds=len(sample.folds),
        methods=methods,
        differences=[
            PairedDifference(
                first=one, second=other, gain=mean_gain(sample, under_rule[one] - under_rule[other])
            )
            for one, other in combinations(entries, 2)
        ],
        warnings=diagnose(sample, nuisances)[1],
    )


def checked_entries(
    learners: Mapping[str, Learner],
    X: Any,
    y: Any,
    *,
    variances: Mapping[str, Any] | None = None,
    **known: Any,
) -> dict[str, tuple[Learner, Study]]:
    """Each learner on the common folds, with the data as it reads them. Fits nothing."""
    if len(learners) < 2:
        raise invalid("invalid_option", "A comparison needs two methods.", parameter="methods")
    if strangers := set(variances or ()) - set(learners):
        message = f"variances names no learner: {', '.join(sorted(strangers))}."
        raise invalid("invalid_option", message, parameter="variances")
    resolved = [each._resolved() for each in learners.values()]
    shared: dict[str, Any] = {}
    for option in _SHARED_OPTIONS:
        given = {getattr(each, option) for each in learners.values()} - {None}
        if len(given) > 1:
            message = f"The methods must share one {option}; got {sorted(given)}."
            raise invalid("invalid_option", message, parameter=option)
        shared[option] = max(given or {getattr(each, option) for each in resolved})
    entries = {}
    for name, each in zip(learners, resolved, strict=True):
        learner = replace(each, **shared)
        try:
            study = learner._study(X, y, variances=(variances or {}).get(name), **known)
        except InvalidInputError as error:
            named = (replace(one, message=f"{name}: {one.message}") for one in error.problems)
            raise InvalidInputError(*named) from None
        entries[name] = learner, study
    return entries
