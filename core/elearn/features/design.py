"""Codes to the design matrix.

Codes are one float per covariate: its value, or its level's index, and NaN where missing.
"""

from collections.abc import Sequence

import numpy as np

from elearn.features.schema import Covariate, Curve, Term
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled

_VALUE, _LEVEL, _MISSING = range(3)
_SOURCES = {"value": _VALUE, "level": _LEVEL, "missing": _MISSING}
# Snapping to a fine grid makes a change of units give the very same bits, so the same tree splits.
_GRID = 2.0**36

PackedDesign = tuple[Indices, Floats, Indices, Floats]


class Design:
    """Builds the standardized terms, after a leading column of ones."""

    def __init__(self, covariates: Sequence[Covariate], terms: Sequence[Term]) -> None:
        fills = [
            each.levels.index(each.typical) if isinstance(each.typical, str) else each.typical
            for each in covariates
        ]
        layout = np.array(
            [(term.covariate, _SOURCES[term.source], term.level) for term in terms], dtype=np.int64
        ).reshape(-1, 3)
        scaling = np.array(
            [(fills[term.covariate], term.center, term.scale) for term in terms], dtype=float
        ).reshape(-1, 3)
        curves = pack_curves(
            [(index + 1, term.curve) for index, term in enumerate(terms) if term.curve]
        )
        self.packed: PackedDesign = (layout, scaling, *curves)
        self.width = 1 + len(terms)

    def __call__(self, codes: Floats) -> Floats:
        """(n, covariates) to (n, 1 + terms)."""
        design = np.empty((len(codes), self.width))
        fill_design(np.ascontiguousarray(codes), self.packed, design)
        return design


def pack_curves(curves: Sequence[tuple[int, Curve]]) -> tuple[Indices, Floats]:
    """Columns, and for each its polynomial followed by (knot, weight) pairs, padded with zeros."""
    width = 4 + 2 * max((len(curve.knots) for _, curve in curves), default=0)
    packed = np.zeros((len(curves), width))
    for row, (_, curve) in zip(packed, curves, strict=True):
        end = 4 + 2 * len(curve.knots)
        row[:4], row[4:end:2], row[5:end:2] = curve.polynomial, curve.knots, curve.weights
    return np.array([column for column, _ in curves], dtype=np.int64), packed


@compiled
def curve_at(packed: Floats, curve: int, value: float) -> float:
    """One row of `pack_curves` at a value."""
    total = 0.0
    for index in range(3, -1, -1):
        total = packed[curve, index] + value * total
    for index in range(4, packed.shape[1], 2):
        past = max(value - packed[curve, index], 0.0)
        total += packed[curve, index + 1] * past * past * past
    return total


@compiled
def fill_design(codes: Floats, packed: PackedDesign, design: Floats) -> None:
    layout, scaling, curved, curves = packed
    for row in range(len(codes)):
        design[row, 0] = 1.0
        for term in range(len(layout)):
            value = codes[row, layout[term, 0]]
            if layout[term, 1] == _MISSING:
                value = 1.0 if np.isnan(value) else 0.0
            elif np.isnan(value):
                value = scaling[term, 0]
            if layout[term, 1] == _LEVEL:
                value = 1.0 if value == layout[term, 2] else 0.0
            standardized = (value - scaling[term, 1]) / scaling[term, 2]
            design[row, 1 + term] = np.rint(standardized * _GRID) / _GRID
        for index in range(len(curved)):
            design[row, curved[index]] = curve_at(curves, index, design[row, curved[index]])
