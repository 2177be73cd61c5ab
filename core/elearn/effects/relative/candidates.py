"""Which curves, steps and products the posterior gets to weigh, whatever the seed.

A screen only saves time: what it passes has the prior that it would have among all the others.
"""

from math import comb

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.relative import priors
from elearn.effects.relative.sampler import Prior
from elearn.effects.relative.terms import Features
from elearn.features.curves import CurveBasis, spline_basis, step_basis
from elearn.nuisance.regressors.surface import ColumnCurve
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.score_test import screen, screen_products, strongest

_MAX_ROWS = 20_000
_KNOTS = (0.025, 0.25, 0.5, 0.75, 0.975)
_CUTS = np.linspace(0.1, 0.9, 9)
_SMOOTHING = 0.125
_MAX_CURVED = 12
_MAX_PRODUCTS = 10
_MAX_MODIFYING = 4  # steps, and as many products
_STEPS_EACH = 3  # of one covariate, whose neighbouring cuts say much the same
_LEAST_EVIDENCE = 6.0  # chi-squared; a term with less would get next to no weight


def evenly_spaced(sample: Sample, most: int = _MAX_ROWS) -> Indices:
    """Enough rows for a screen or a projection, in the caller's order and so whatever the folds."""
    return np.argsort(sample.source_rows)[:: -(-sample.n_rows // most)]


def candidate_features(
    sample: Sample, score: Floats, instrument: Floats
) -> tuple[Features, list[Prior]]:
    """The features, and a prior for each that may modify.

    `score` (n,) is what a model of straight lines left unexplained, and `instrument` (n, K - 1) is
    the coded arm less its propensity.
    """
    rows, encoding = evenly_spaced(sample), sample.encoding
    design, score = sample.design[rows], score[rows, None]
    of_effects, width = score * instrument[rows], design.shape[1]
    # A covariate that the rule may not use can still modify. It is averaged out afterwards.
    too_rare = np.setdiff1d(encoding.modifier_columns, encoding.rule_columns)
    lines = np.setdiff1d(np.arange(1, width), too_rare)

    splines = _splines(sample, design)
    evidence = np.array([screen(basis(design[:, at]), score).sum() for at, basis in splines])
    kept = [splines[at] for at in np.sort(strongest(evidence, _MAX_CURVED, -1.0).ravel())]
    steps = _steps(design, [at for at, _ in splines], of_effects)
    # The steps come first and then each covariate's smoothest curve. Both may also modify.
    curves = steps + [
        ColumnCurve(column=at, curve=basis.only(order))
        for order in range(len(_KNOTS) - 2)
        for at, basis in kept
        if order < basis.size
    ]
    modifying = lines[_strongest(screen_products(design[:, lines], of_effects), of_effects)]
    of_risk = screen_products(design[:, 1:], score)
    of_risk[*(modifying - 1).T] = 0.0
    pairs = np.vstack([modifying, 1 + strongest(of_risk, _MAX_PRODUCTS, _LEAST_EVIDENCE)])

    modifiers = np.concatenate(
        [
            lines,
            width + np.arange(len(steps) + len(kept)),
            width + len(curves) + np.arange(len(modifying)),
        ]
    )
    return Features(width, curves, pairs, modifiers), [
        *(priors.modifier(len(lines)) for _ in lines),
        *(priors.one_of(len(splines) * len(_CUTS), priors.STEPS) for _ in steps),
        *(priors.one_of(len(splines), priors.BENDS) for _ in kept),
        *(priors.one_of(comb(len(lines), 2), priors.PRODUCTS) for _ in modifying),
    ]


def _splines(sample: Sample, design: Floats) -> list[tuple[int, CurveBasis]]:
    is_between = ((design > design.min(axis=0)) & (design < design.max(axis=0))).any(axis=0)
    terms = enumerate(sample.encoding.terms, start=1)
    columns = [at for at, term in terms if is_between[at] and not term.curve]
    splines = [(at, spline_basis(design[:, at], _KNOTS, _SMOOTHING)) for at in columns]
    return [(at, basis) for at, basis in splines if basis.size]


def _steps(design: Floats, columns: list[int], of_effects: Floats) -> list[ColumnCurve]:
    """The thresholds at which the effects most seem to change."""
    found, evidence = [], []
    for at in columns:
        basis = step_basis(design[:, at], _CUTS)
        own = screen(basis(design[:, at]), of_effects)
        for cut in strongest(own, _STEPS_EACH).ravel().tolist():
            found.append(ColumnCurve(column=at, curve=basis.only(cut)))
            evidence.append(own[cut])
    return [found[at] for at in _strongest(np.array(evidence), of_effects).ravel()]


def _strongest(evidence: Floats, of_effects: Floats) -> Indices:
    """Each further arm adds a degree of freedom."""
    return strongest(evidence, _MAX_MODIFYING, _LEAST_EVIDENCE + of_effects.shape[1] - 1)
