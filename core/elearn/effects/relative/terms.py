"""The terms of the model `predictor(x, arm) = baseline(x) + coding[arm] @ log_ratios(x)`.

The baseline is linear in the features: the design's columns, then curves, then products. The log
ratios are linear in a constant, two functions of the baseline, and the features that may modify.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from elearn.effects.relative.link import InverseLink
from elearn.features.design import curve_at, pack_curves
from elearn.nuisance.regressors.surface import ColumnCurve
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled
from elearn.numerics.records import Record

N_SHARED = 3  # the effect terms before the modifiers: the constant, and those of `RiskTerms`
_KNOTS = 41
_MARGIN = 1.0  # beyond the first fit's baselines
_FLATTEST = 0.1  # of the link's mean slope: where it is flatter, a difference levels off


class RiskTerms(Record):
    """Two functions of the baseline, joined by straight lines and constant beyond the knots.

    `risk` is the standardized baseline. A multiple of `difference` in the predictor moves every
    patient's mean outcome by about the same amount.
    """

    knots: list[float] = Field(min_length=2)
    risk: list[float]
    difference: list[float]

    @classmethod
    def of(cls, link: InverseLink, baseline: Floats, weight: Floats, n_arms: int) -> Self:
        knots = np.linspace(baseline.min() - _MARGIN, baseline.max() + _MARGIN, _KNOTS)
        slopes = np.abs(link(knots[:, None].repeat(n_arms, axis=1))[1]).mean(axis=1) + 1e-300
        relative = slopes / np.average(np.interp(baseline, knots, slopes), weights=weight)
        center = np.average(baseline, weights=weight)
        spread = max(np.average((baseline - center) ** 2, weights=weight) ** 0.5, _MARGIN / 2)
        return cls(
            knots=knots.tolist(),
            risk=((knots - center) / spread).tolist(),
            difference=(1 / np.hypot(relative, _FLATTEST)).tolist(),
        )

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if {len(self.risk), len(self.difference)} != {len(self.knots)}:
            raise ValueError("each function of the baseline needs a value at each knot")
        if (np.diff(self.knots) <= 0).any():
            raise ValueError("the baseline's knots must rise")
        return self


class Features:
    """Expands a design. `modifiers` index the result."""

    def __init__(
        self, width: int, curves: Sequence[ColumnCurve], pairs: Indices, modifiers: Indices
    ) -> None:
        self.width, self.curves, self.pairs, self.modifiers = width, list(curves), pairs, modifiers
        self.size = width + len(curves) + len(pairs)
        self._curves = pack_curves([(each.column, each.curve) for each in curves])
        self.packed = (*self._curves, pairs)

    @cached_property
    def sources(self) -> Indices:
        """(size, 2): the design columns that each is made from, twice if it has only one."""
        single = np.array([*range(self.width), *self._curves[0]], dtype=np.int64)
        return np.vstack([np.column_stack([single, single]), self.pairs])

    def __call__(self, design: Floats) -> Floats:
        features = np.empty((len(design), self.size))
        expand(np.ascontiguousarray(design), self.packed, features)
        return features


class EffectTerms:
    """What the log ratios are linear in."""

    def __init__(self, risk_terms: RiskTerms, modifiers: Indices) -> None:
        self.risk_terms, self.modifiers = risk_terms, modifiers
        self.size = N_SHARED + len(modifiers)
        self._knots = np.array(risk_terms.knots)
        self._table = np.array([risk_terms.risk, risk_terms.difference])

    def __call__(self, features: Floats, baseline: Floats) -> Floats:
        terms = np.empty((len(features), self.size))
        terms[:, 0], terms[:, N_SHARED:] = 1.0, features.take(self.modifiers, axis=1)
        terms[:, 1:N_SHARED] = self.of_risk(baseline)
        return terms

    def of_risk(self, baseline: Floats) -> Floats:
        """(n, 2): the functions of the baseline."""
        return np.column_stack([np.interp(baseline, self._knots, each) for each in self._table])


@compiled
def expand(design: Floats, packed: tuple[Indices, Floats, Indices], features: Floats) -> None:
    width, (curved, curves, pairs) = design.shape[1], packed
    for row in range(len(design)):
        for column in range(width):
            features[row, column] = design[row, column]
        for at in range(len(curved)):
            features[row, width + at] = curve_at(curves, at, design[row, curved[at]])
        for at in range(len(pairs)):
            product = design[row, pairs[at, 0]] * design[row, pairs[at, 1]]
            features[row, width + len(curved) + at] = product
