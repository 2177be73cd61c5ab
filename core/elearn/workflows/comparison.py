"""Several methods on the same folds, scored by the same nuisance models."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations
from typing import Any

from elearn.codes import gravest_first
from elearn.data.alignment import check_aligned
from elearn.data.given import Given
from elearn.effects.choice import best_arms
from elearn.errors import InvalidInputError, invalid
from elearn.evaluation.scores import Scores
from elearn.evaluation.value import gain_between, scored_arms, value_of_rule, value_warnings
from elearn.features.covariates import Readings
from elearn.methods.fitting import Fitting
from elearn.methods.learner import Learner
from elearn.methods.options import check_fold_count
from elearn.methods.others.declared import read_entries
from elearn.methods.others.learning import Fits, learn_others
from elearn.methods.others.reading import read_others
from elearn.methods.prepared import prepare
from elearn.methods.recipe import OUTCOME_OPTIONS, Plan, Progress, no_progress
from elearn.methods.scoring import neutral_scores, neutral_weighing
from elearn.numerics.threads import one_blas_thread
from elearn.results import Comparison, MethodValue, PairedDifference
from elearn.workflows.external import study_warnings

_SHARED_OPTIONS = (*OUTCOME_OPTIONS, "random_state", "n_folds")


def compare(
    learners: Mapping[str, Learner],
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
    variances: Mapping[str, Any] | None = None,
    other_outcomes: Sequence[Mapping[str, Any]] | None = None,
    readings: Readings | None = None,
    outcome_unit: str | None = None,
    check_values: bool = True,
    progress: Progress | None = None,
) -> Comparison:
    """Each named learner's held-out value, and the paired difference between every two.

    All are scored with the first one's propensity model. `variances` is by learner's name.
    With `other_outcomes`, as `fit` takes them, rules and values are net of the trade-offs.
    """
    report = progress or no_progress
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
        other_outcomes=other_outcomes,
        readings=readings,
        outcome_unit=outcome_unit,
        check_values=check_values,
    )
    entries = checked_entries(learners, given, variances)
    with one_blas_thread():
        report("scoring models", 0.0)
        first = next(iter(entries.values()))
        scores = neutral_scores(
            first.sample, first.prepared.propensity(first.plan.propensity, first.sample)
        )
        sample, nuisances = scores.sample, scores.nuisances
        scores = neutral_weighing(scores, first.others, first.plan.propensity).net
        methods, advised = [], {}
        for done, name in enumerate(learners, start=1):
            report(f"method {done} of {len(learners)}", done / (len(learners) + 1))
            fitting = entries.pop(name)
            own, (own_nuisances, fit) = fitting.sample, fitting.learn()
            fits = Fits.of(Scores(own, own_nuisances), fit, learn_others(fitting, fitting.others))
            merit, served = fits.merits.held_out, best_arms(fits.merits.served)
            advised[name] = scored_arms(merit, served)
            evaluation = value_of_rule(
                scores, merit, advised[name], served, gives_effects=fit.rule.gives_effects
            )
            warnings = [*study_warnings(own, own_nuisances), *fit.warnings, *own.encoding_warnings]
            methods.append(
                MethodValue(
                    name=name,
                    method=fitting.plan.learner.method,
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
        warnings=gravest_first([*study_warnings(sample, nuisances), *sample.encoding_warnings]),
    )


def checked_entries(
    learners: Mapping[str, Learner], given: Given, variances: Mapping[str, Any] | None = None
) -> dict[str, Fitting]:
    """Each learner on the one prepared study. Fits nothing."""
    if len(learners) < 2:
        raise invalid("invalid_option", "A comparison needs two methods.", parameter="methods")
    if strangers := set(variances or ()) - set(learners):
        message = f"variances names no learner: {', '.join(sorted(strangers))}."
        raise invalid("invalid_option", message, parameter="variances")
    plans = _shared_plans(learners)
    first = next(iter(plans.values()))
    with _blaming(next(iter(plans))):
        prepared, outcome = prepare(given, first.declaration(given), first.terms, first.splitting)
    entries, weighed = {}, read_entries(given.other_outcomes)
    for name, plan in plans.items():
        own_variances = (variances or {}).get(name)
        with _blaming(name):
            check_aligned(X=given.X, y=given.y, variances=own_variances)
            check_fold_count(learners[name].n_folds, prepared.study)
            own = prepared.with_terms(plan.terms)
            others = [e for e in read_others(weighed, given, own, outcome) if e.tradeoff]
            entries[name] = Fitting(plan, own, outcome, own_variances, others)
    return entries


def _shared_plans(learners: Mapping[str, Learner]) -> dict[str, Plan]:
    """An option of the outcome or the folds that one learner sets holds for all."""
    filled = {name: Plan.of(each).learner for name, each in learners.items()}
    shared: dict[str, Any] = {}
    for option in _SHARED_OPTIONS:
        values = (getattr(each, option) for each in learners.values())
        given = [value for value in values if value not in (None, "auto")]
        if other := [value for value in given if value != given[0]]:
            message = f"The methods must share one {option}; got {given[0]!r} and {other[0]!r}."
            raise invalid("invalid_option", message, parameter=option)
        defaults = [value for each in filled.values() if (value := getattr(each, option))]
        shared[option] = given[0] if given else max(defaults, default=None)
    return {name: Plan.of(replace(each, **shared)) for name, each in filled.items()}


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        named = (replace(one, message=f"{name}: {one.message}") for one in error.problems)
        raise InvalidInputError(*named) from None
