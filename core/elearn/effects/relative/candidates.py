"""Which curves and products the posterior gets to weigh. The choice does not follow the seed."""

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.relative.terms import Features
from elearn.features.curves import CurveBasis, spline_basis
from elearn.nuisance.regressors.surface import ColumnCurve
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.score_test import screen, screen_products, strongest

_MAX_ROWS = 20_000
_KNOTS = (0.025, 0.25, 0.5, 0.75, 0.975)
_SMOOTHING = 0.125
_MAX_CURVED = 12
_MAX_PRODUCTS = 10
_LEAST_EVIDENCE = 6.0  # chi-squared; a product with less would get next to no weight


def evenly_spaced(sample: Sample, most: int = _MAX_ROWS) -> Indices:
    """Enough rows for a screen or a projection, in the caller's order and so whatever the folds."""
    return np.argsort(sample.source_rows)[:: -(-sample.n_rows // most)]


def candidate_features(sample: Sample, score: Floats) -> Features:
    """`score` (n,) is what a model of straight lines left unexplained."""
    rows, encoding = evenly_spaced(sample), sample.encoding
    design, score = sample.design[rows], score[rows, None]
    splines = _splines(sample, design)
    evidence = np.array([screen(basis(design[:, at]), score).sum() for at, basis in splines])
    kept = [splines[at] for at in np.sort(strongest(evidence, _MAX_CURVED, -1.0).ravel())]
    # Each covariate's smoothest curve comes first, and may also modify.
    curves = [
        ColumnCurve(column=at, curve=basis.curve(np.eye(basis.size)[order]))
        for order in range(len(_KNOTS) - 2)
        for at, basis in kept
        if order < basis.size
    ]
    pairs = 1 + strongest(screen_products(design[:, 1:], score), _MAX_PRODUCTS, _LEAST_EVIDENCE)
    # A covariate that the rule may not use can still modify. It is averaged out afterwards.
    too_rare = np.setdiff1d(encoding.modifier_columns, encoding.rule_columns)
    width = design.shape[1]
    lines = np.setdiff1d(np.arange(1, width), too_rare)
    return Features(width, curves, pairs, np.append(lines, width + np.arange(len(kept))))


def _splines(sample: Sample, design: Floats) -> list[tuple[int, CurveBasis]]:
    is_between = ((design > design.min(axis=0)) & (design < design.max(axis=0))).any(axis=0)
    terms = enumerate(sample.encoding.terms, start=1)
    columns = [at for at, term in terms if is_between[at] and not term.curve]
    splines = [(at, spline_basis(design[:, at], _KNOTS, _SMOOTHING)) for at in columns]
    return [(at, basis) for at, basis in splines if basis.size]
