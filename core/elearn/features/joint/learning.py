"""Estimates the joint distribution from the training rows.

The marginals follow the design's terms in their order and sign, so that the columns' order, their
units and the spelling of their levels cannot reach an answer.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from elearn.features.encoding import MIN_PATIENTS_FOR_A_TERM
from elearn.features.joint.distribution import CUTS, MAX_SCORES, JointDistribution, Marginal
from elearn.features.schema import Covariate, Term
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.incomplete import normal_moments

_MAX_PATIENTS = 5000  # a correlation is then within 0.03


def learn_joint(
    covariates: Sequence[Covariate],
    terms: Sequence[Term],
    codes: Floats,
    weight: Floats,
    patient: Indices,
) -> JointDistribution:
    """Of `covariates`, the first columns of `codes`, from each row's weight and patient."""
    rows = _one_row_each(patient, weight)
    codes, weight = codes[rows], np.bincount(patient, weight).astype(float)[patient[rows]]
    marginals, scores, width = [], [np.empty((len(rows), 0))], 0
    for at, own in terms_by_covariate(terms, len(covariates)):
        covariate, is_known = covariates[at], ~np.isnan(codes[:, at])
        grouping = _number_groups if covariate.type == "numeric" else _level_groups
        values, group = grouping(covariate, own, codes[is_known, at], weight[is_known])
        if len(values) < 2:
            continue
        shares = np.bincount(group, weight[is_known]) / weight[is_known].sum()
        marginal = Marginal(
            covariate=at, codes=values, shares=np.maximum(shares.round(6), 1e-6).tolist()
        )
        marginals.append(marginal)
        if width < MAX_SCORES:
            by_group = marginal.scores(covariate)[:, : MAX_SCORES - width]
            scores.append(np.full((len(rows), by_group.shape[1]), np.nan))
            scores[-1][is_known] = by_group[group]
            width += by_group.shape[1]
    if len(marginals) < 2:
        return JointDistribution(marginals=marginals)
    mean, covariance = normal_moments(np.hstack(scores), weight)
    return JointDistribution(
        marginals=marginals,
        mean=mean.round(4).tolist(),
        covariance=[row[: at + 1].tolist() for at, row in enumerate(covariance.round(4))],
    )


def terms_by_covariate(terms: Sequence[Term], n_asked: int) -> Iterator[tuple[int, list[Term]]]:
    """The terms that read each requested covariate's value, in the design's order."""
    found: dict[int, list[Term]] = {}
    for term in terms:
        if term.covariate < n_asked and term.source != "missing":
            found.setdefault(term.covariate, []).append(term)
    yield from found.items()


def _one_row_each(patient: Indices, weight: Floats) -> Indices:
    """In a random order. With one row each, a group of five rows is one of five patients."""
    rng, rows = np.random.default_rng(0), np.flatnonzero(weight > 0)
    rows = rng.choice(rows, min(len(rows), 20 * _MAX_PATIENTS), replace=False)
    firsts = np.unique(patient[rows], return_index=True)[1]
    return rows[np.sort(firsts)[:_MAX_PATIENTS]]


def _number_groups(
    _: Covariate, terms: list[Term], codes: Floats, weight: Floats
) -> tuple[list[float], Indices]:
    """Groups of equal width in normal scores, so that the tails are as fine as the middle."""
    if len(codes) < 2 * MIN_PATIENTS_FOR_A_TERM:
        return [], np.zeros(len(codes), dtype=np.int64)
    sign = np.sign(terms[0].scale)
    distinct, place = np.unique(sign * codes, return_inverse=True)
    shares = np.bincount(place, weight) / weight.sum()
    band = np.searchsorted(CUTS, ndtri(np.minimum(shares.cumsum() - shares / 2, 1)))
    of_distinct = _merged(np.bincount(band[place]))[band]
    group = of_distinct[place]
    # Measured from its least value, a group of equal values has exactly that mean.
    least = distinct[np.unique(of_distinct, return_index=True)[1]]
    means = least + np.bincount(group, sign * codes - least[group]) / np.bincount(group)
    return (sign * means + 0.0).tolist(), group


def _merged(counts: Indices) -> Indices:
    """Each band's group, where neighbours are joined until they hold enough patients."""
    groups, n_full, held = [], 0, 0
    for count in counts.tolist():
        groups.append(n_full)
        if (held := held + count) >= MIN_PATIENTS_FOR_A_TERM:
            n_full, held = n_full + 1, 0
    return np.minimum(groups, n_full - 1)


def _level_groups(
    covariate: Covariate, terms: list[Term], codes: Floats, _: Floats
) -> tuple[list[float], Indices]:
    """A level without a term joins the typical one, as it does in the design."""
    level = codes.astype(np.int64)
    counts = np.bincount(level, minlength=len(covariate.levels))
    own = [term.level for term in terms if counts[term.level] >= MIN_PATIENTS_FOR_A_TERM]
    if counts[own].sum() == len(codes):  # these rows hold none of the typical level
        first, own = own[:1], own[1:]
    else:
        first = [covariate.levels.index(str(covariate.typical))]
    group = np.zeros(len(counts), dtype=np.int64)
    group[own] = 1 + np.arange(len(own))
    return [float(each) for each in first + own], group[level]
