"""Keeps a rule's effect the plain average over the patients who share its modifiers.

A weighted regression estimates an average of the conditional average treatment effect (CATE) under
`propensity * weight`. The weights are rescaled so that this product depends only on the modifiers.
The estimand is then E[CATE | modifiers].
"""

from dataclasses import replace

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.regressors.additive import MainEffects
from elearn.numerics.arrays import Floats

_MAX_ROWS = 24_000
_KNOTS = (0.025, 0.25, 0.5, 0.75, 0.975)
_RIDGE = 1e-6


def even_over_non_modifiers(sample: Sample, propensity: Floats, weight: Floats) -> Floats:
    """Weights (n, K) near these, whose product with the propensity follows the modifiers alone."""
    encoding = sample.encoding
    is_modifier = [True, *(encoding.covariates[term.covariate].modifier for term in encoding.terms)]
    if all(is_modifier):
        return weight
    log_mass = np.log(propensity * weight)
    if not np.ptp(log_mass, axis=0).any():
        return weight
    smooth = MainEffects.smooth(sample, _KNOTS, smoothing=0.0)
    main = replace(smooth, curves=[each for each in smooth.curves if is_modifier[each[0]]])
    rows = sample.folds.spread(_MAX_ROWS)
    columns = main(sample.design[rows] * is_modifier)
    gram = columns.T @ columns + _RIDGE * len(rows) * np.eye(columns.shape[1])
    slopes = np.linalg.solve(gram, columns.T @ log_mass[rows])
    fitted = sample.folds.gather(lambda _, block: main(sample.design[block] * is_modifier) @ slopes)
    low, high = np.quantile(fitted[rows], [0.001, 0.999], axis=0)
    return np.asarray(np.exp(np.clip(fitted, low, high)) / propensity)
