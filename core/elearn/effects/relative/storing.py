"""From a posterior to a stored rule."""

import numpy as np

from elearn.effects.flexible.summary import linear_summary
from elearn.effects.linear.rule import LinearRule
from elearn.effects.relative.candidates import evenly_spaced
from elearn.effects.relative.fitting import Fitted
from elearn.effects.relative.rule import Blend, RelativeRule
from elearn.effects.rule import Frame
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats

_MAX_ERRORS = 48
_ROWS = 1000
_DECIMALS = 7


def stored(
    fitted: Fitted, nuisances: Nuisances, absolute: Blend | None, *, gives_levels: bool
) -> RelativeRule:
    model, sample = fitted.model, fitted.model.sample
    no_effects = np.zeros((len(sample.encoding.rule_columns), sample.n_arms - 1))
    rule = RelativeRule(
        link=fitted.link,
        curves=model.features.curves,
        pairs=model.features.pairs.tolist(),
        risk_terms=model.effect_terms.risk_terms,
        modifiers=model.features.modifiers.tolist(),
        coefficients=fitted.posterior.mean.tolist(),
        errors=_errors(fitted).round(_DECIMALS).tolist(),
        degrees_of_freedom=max(sample.n_patients - sample.n_arms, 1),
        absolute=absolute,
        gives_levels=gives_levels,
        summary=LinearRule.of(sample, no_effects, None),
    )
    scorer = rule.scorer(Frame.of(sample))
    summary = linear_summary(sample, nuisances, lambda rows: scorer.scores(rows) @ sample.coding)
    return rule.model_copy(update={"summary": summary})


def _errors(fitted: Fitted) -> Floats:
    """(errors, coefficients): the posterior's main directions, by how far they move predictors.

    What the others add to the average patient's variance goes to the constants.
    """
    model, n_codes = fitted.model, fitted.model.sample.n_arms - 1
    variances, directions = np.linalg.eigh(fitted.posterior.covariance)
    errors = (directions * np.sqrt(variances.clip(0))).T[::-1]
    if len(errors) <= _MAX_ERRORS:
        return np.asarray(errors)
    sample, rest = model.sample, errors[_MAX_ERRORS:]
    columns, terms = model.terms(evenly_spaced(sample, _ROWS), fitted.posterior.mean)
    of_ratios = np.array([terms @ model.log_ratios(each) for each in rest])
    variances, directions = np.linalg.eigh(np.einsum("era,erb->ab", of_ratios, of_ratios))
    further = np.zeros((1 + n_codes, model.size))
    further[0, 0] = np.linalg.norm(columns @ rest[:, : model.n_baseline].T)
    further[1:, model.constants] = (directions * np.sqrt(variances.clip(0))).T
    return np.vstack([errors[:_MAX_ERRORS], further / np.sqrt(len(terms))])
