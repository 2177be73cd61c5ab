"""The table of a linear rule's coefficients, or of another shape's best linear summary."""

import numpy as np

from elearn.effects.linear.rule import LinearRule
from elearn.model.document import ModelDocument
from elearn.model.scorer import critical_value
from elearn.numerics.arrays import Floats
from elearn.results import Coefficient

_SOURCE_ORDER = {"value": 0, "level": 1, "missing": 2}


def coefficient_table(document: ModelDocument) -> list[Coefficient]:
    """A row for each term and arm, in the covariates' order; none for a rule without effects."""
    rule = getattr(document.rule, "summary", document.rule)
    if not isinstance(rule, LinearRule) or not rule.gives_effects:
        return []
    terms = [document.terms[column - 1] for column in rule.columns[1:]]
    to_original, to_standard = np.eye(len(rule.columns)), np.eye(len(rule.columns))
    for at, term in enumerate(terms, start=1):
        if not term.curve:  # a curve has no unit of its own, and stays standardized
            to_original[at, at], to_original[0, at] = 1 / term.scale, -term.center / term.scale
            to_standard[at, at] = np.sign(term.scale)
    original, standard = _summaries(rule, to_original), _summaries(rule, to_standard)
    names = [
        ("(intercept)", None),
        *((term.name, document.covariates[term.covariate].name) for term in terms),
    ]
    places = [
        (-1, 0, 0),
        *((term.covariate, _SOURCE_ORDER[term.source], term.level) for term in terms),
    ]
    fields = (
        *("estimate", "standard_error", "ci_low", "ci_high", "standardized"),
        *("standardized_standard_error", "standardized_ci_low", "standardized_ci_high"),
    )
    return [
        Coefficient.model_validate(
            {"term": names[at][0], "covariate": names[at][1], "treatment": treatment}
            | {
                field: None if table is None else table[at, arm]
                for field, table in zip(fields, [*original, *standard], strict=True)
            }
        )
        for at in sorted(range(len(names)), key=places.__getitem__)
        for arm, treatment in enumerate(document.treatments)
    ]


def _summaries(rule: LinearRule, transform: Floats) -> list[Floats | None]:
    """Estimates, standard errors and interval ends, each (terms, K)."""
    coding = np.array(rule.coding)
    estimate = transform @ np.array(rule.coefficients) @ coding.T
    if rule.inference is None:
        return [estimate, None, None, None]
    center = transform @ np.array(rule.inference.coefficients) @ coding.T
    combinations = np.kron(transform, coding)
    variance = ((combinations @ rule.inference.covariance_matrix()) * combinations).sum(axis=1)
    error = np.sqrt(np.maximum(variance, 0.0)).reshape(estimate.shape)
    reach = critical_value(0.95, rule.inference.degrees_of_freedom) * error
    return [
        estimate,
        error,
        np.minimum(center - reach, estimate),
        np.maximum(center + reach, estimate),
    ]
