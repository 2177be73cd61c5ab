"""A joint distribution for a model that was stored without one."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaincinv, ndtr

from elearn.features.joint.distribution import CUTS, JointDistribution, Marginal
from elearn.features.joint.learning import terms_by_covariate
from elearn.features.schema import Covariate, Term

_TINY = 1e-6


def independent_covariates(
    covariates: Sequence[Covariate], terms: Sequence[Term], n_rows: int
) -> JointDistribution:
    """From the means and spreads that the terms were standardized by."""
    marginals = []
    for at, own in terms_by_covariate(terms, len(covariates)):
        covariate = covariates[at]
        known = max(1 - covariate.n_missing / n_rows, _TINY)
        describe = _beta if covariate.type == "numeric" else _levels
        codes, shares = describe(covariate, own, known)
        if len(codes) > 1:
            shares = np.clip(shares, _TINY, 1).tolist()
            marginals.append(Marginal(covariate=at, codes=codes, shares=shares))
    return JointDistribution(marginals=marginals)


def _beta(covariate: Covariate, terms: list[Term], known: float) -> tuple[list[float], list[float]]:
    """A beta distribution over the training range, which can be skewed or have just two values."""
    low, high, term = covariate.minimum or 0.0, covariate.maximum or 0.0, terms[0]
    if low == high:
        return [], []
    mean = np.clip((term.center - low) / (high - low), _TINY, 1 - _TINY)
    spread = np.clip(abs(term.scale) / (high - low), _TINY, 1)
    variance = spread**2 / known  # the blanks had been given the median
    size = max(mean * (1 - mean) / variance - 1, 1e-2)
    edges = np.array([0, *ndtr(CUTS), 1])
    quantiles = betaincinv(mean * size, (1 - mean) * size, (edges[:-1] + edges[1:]) / 2)
    return (low + (high - low) * quantiles).tolist(), np.diff(edges).tolist()


def _levels(
    covariate: Covariate, terms: list[Term], known: float
) -> tuple[list[float], list[float]]:
    shares = {float(term.level): term.center / known for term in terms}
    typical = float(covariate.levels.index(str(covariate.typical)))
    shares = {typical: 1 - sum(shares.values())} | shares
    return [*shares], [*shares.values()]
