"""Checks on the column names in a job, before any value is looked at."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches

from elearn.errors import Problem
from elearn_service.studies.spec import OutcomeSpec, StudySpec
from elearn_service.tables.wording import quote, quote_all

# The baseline is absent: it is measured before treatment, so it may be a covariate too.
NOT_COVARIATES = {
    "treatment": "the treatment, which is what the rule chooses",
    "outcome": "the outcome, which is not known when the treatment is chosen",
    "patient_id": "the patient identifier, which says nothing about a new patient",
    "site": "the site, which is adjusted for anyway",
    "exposure": "the follow-up time, which is not known when the treatment is chosen",
}


def role_problems(spec: StudySpec, known: Collection[str]) -> list[Problem]:
    return [*_unknown(spec, known), *_clashes(spec), *_of_others(spec), *_outside_covariates(spec)]


def unknown_column(name: str, known: Collection[str], parameter: str) -> Problem:
    by_folded_name = {other.casefold(): other for other in known}
    close = [by_folded_name[key] for key in get_close_matches(name.casefold(), by_folded_name)]
    hint = f"The closest: {quote_all(close)}." if close else f"It has {quote_all(known)}."
    message = f"The dataset has no column {quote(name)}. {hint}"
    return Problem("unknown_column", message, parameter, name)


def _unknown(spec: StudySpec, known: Collection[str]) -> Iterator[Problem]:
    for role, name in spec.named_columns():
        if name not in known:
            yield unknown_column(name, known, role)


def _clashes(spec: StudySpec) -> Iterator[Problem]:
    first_roles: dict[str, str] = {}
    for role, name in spec.named_columns():
        if role in ("where", "subgroups", "folds") or role.startswith("other_outcomes."):
            continue
        first = first_roles.setdefault(name, role)
        if role == "covariates" and first in NOT_COVARIATES:
            message = f"{quote(name)} cannot be a covariate: it is {NOT_COVARIATES[first]}."
            yield Problem(f"{first}_as_covariate", message, role, name)
        elif first != role and first not in ("baseline", "covariates", "cluster"):
            message = f"{quote(name)} is given as both `{first}` and `{role}`."
            yield Problem("conflicting_roles", message, role, name)
    for name, count in Counter(spec.covariates).items():
        if count > 1:
            message = f"{quote(name)} is listed more than once."
            yield Problem("repeated_covariate", message, "covariates", name)
    for name in sorted(set(spec.categorical) & set(spec.numeric)):
        message = f"{quote(name)} is listed in both `categorical` and `numeric`."
        yield Problem("conflicting_roles", message, "numeric", name)


def _of_others(spec: StudySpec) -> Iterator[Problem]:
    """Outcomes may share columns with each other, but not with the rest of the study."""
    own, earlier = set(_clashes(spec)), [spec]
    for at, other in enumerate(spec.other_outcomes):
        alone, field = spec.for_outcome(other), f"other_outcomes.{at}"
        for problem in _clashes(alone):
            if problem not in own:
                yield replace(problem, parameter=field)
        if any(_describe_one(alone, each) for each in earlier):
            message = f"{quote(other.outcome)} is given twice as the same outcome."
            yield Problem("repeated_outcome", message, f"{field}.outcome", other.outcome)
        if other.survival and other.survival.treated_at:
            message = "`treated_at` says who had which arm, so it goes with the main outcome."
            yield Problem("conflicting_options", message, f"{field}.survival.treated_at")
        earlier.append(alone)


def _describe_one(one: StudySpec, other: StudySpec) -> bool:
    fields = set(OutcomeSpec.model_fields) - {"direction", "outcome_type"}
    if one.survival and (one.outcome_type == "count") != (other.outcome_type == "count"):
        return False  # the first of some events, and their rate
    return all(getattr(one, name) == getattr(other, name) for name in fields)


def _outside_covariates(spec: StudySpec) -> Iterator[Problem]:
    subsets = {
        "modifiers": spec.modifiers or [],
        "categorical": spec.categorical,
        "numeric": spec.numeric,
    }
    for field, names in subsets.items():
        for name in names:
            if name not in spec.covariates:
                message = f"{quote(name)} is in `{field}`, so it must be in `covariates` too."
                yield Problem("not_a_covariate", message, field, name)
