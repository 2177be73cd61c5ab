"""Averages the fitted means over whatever the rule may not use.

That is covariates that are not modifiers, and the propensity. The same model, on the modifiers
alone, is fitted to every row's means under every arm, so that no kind of patient counts for more.
"""

import numpy as np

from elearn.effects.relative.candidates import evenly_spaced
from elearn.effects.relative.fitting import Fitted
from elearn.effects.relative.model import Model
from elearn.effects.relative.sampler import Normal
from elearn.effects.relative.terms import EffectTerms, Features
from elearn.numerics.arrays import Floats

_MAX_STEPS = 20
_SETTLED = 1e-4  # of a coefficient
_RIDGE = 1e-5  # among terms that few modifiers cannot tell apart


def over_non_modifiers(full: Fitted) -> Fitted:
    model, sample, link = full.model, full.model.sample, full.link
    is_usable = np.isin(np.arange(model.features.width), [0, *sample.encoding.modifier_columns])
    if is_usable.all() and model.propensity is None:
        return full
    features, rows = model.features, evenly_spaced(sample)
    is_kept = np.asarray(is_usable[features.sources].all(axis=1))
    modifiers = features.modifiers[is_kept[features.modifiers]]
    own = Features(features.width, features.curves, features.pairs, modifiers)
    served = Model(sample, own, EffectTerms(model.effect_terms.risk_terms, modifiers))
    is_free = np.append(is_kept, np.ones(served.size - served.n_baseline, dtype=bool))

    target, target_slopes = link(model.predictors(rows, full.posterior.mean))
    weight = sample.weight[rows] / (sample.weight[rows] @ target_slopes).sum()
    arms = np.arange(sample.n_arms)[:, None].repeat(len(rows), axis=1)
    coefficients, ridge = np.zeros(served.size), _RIDGE * np.eye(is_free.sum())
    coefficients[0] = full.posterior.mean[0]

    def regressors(arm: int) -> Floats:
        return served.regressors(rows, coefficients, arms[arm])[:, is_free]

    for _ in range(_MAX_STEPS):
        means, slopes = link(served.predictors(rows, coefficients))
        hessian, gradient = ridge.copy(), -ridge @ coefficients[is_free]
        for arm in range(sample.n_arms):
            columns = regressors(arm)
            hessian += (columns.T * (weight * slopes[:, arm])) @ columns
            gradient += (weight * (target - means)[:, arm]) @ columns
        step = np.linalg.solve(hessian, gradient)
        length = float(step @ hessian @ step) ** 0.5
        coefficients[is_free] += step / max(2 * length, 1.0)
        if length < _SETTLED:
            break

    # How the solution moves with the full model's coefficients.
    cross = sum(
        (regressors(arm).T * (weight * target_slopes[:, arm]))
        @ model.regressors(rows, full.posterior.mean, arms[arm])
        for arm in range(sample.n_arms)
    )
    jacobian = np.zeros((served.size, model.size))
    jacobian[is_free] = np.linalg.solve(hessian, cross)
    return Fitted(
        served,
        Normal(coefficients, jacobian @ full.posterior.covariance @ jacobian.T),
        link,
        [
            (coefficients + jacobian @ (mean - full.posterior.mean), own_link)
            for mean, own_link in full.without_fold
        ],
    )
