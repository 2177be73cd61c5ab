"""Fills patients' blanks with their plausible values, given what is known of them.

Nothing is random, and a patient's completions do not depend on who else is in the batch: products
of matrices are stacked by patient, so that each has the same shape whatever their number.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elearn.features.joint.distribution import JointDistribution, Marginal
from elearn.features.schema import Covariate
from elearn.numerics.arrays import Floats, Indices

# Blanks with more combinations than this get a Korobov lattice of as many points. Of all the
# generators, this one left the least correlation among the first eight coordinates.
_POINTS, _GENERATOR, _SHIFT = 127, 44, 17
_CELLS_AT_A_TIME = 400_000
_LEAST_EIGENVALUE = 1e-3  # a stored covariance is rounded, and may be just short of definite


class Completions(NamedTuple):
    """Of some patients who all lack the same values."""

    rows: Indices  # (n,) their places in the batch
    filled: list[int]  # the covariates that were blank
    codes: Floats  # (n, M, covariates)
    weights: Floats  # (n, M), summing to one for each patient

    def flat(self, *, but: Collection[int] = ()) -> Floats:
        """(n * M, covariates), with those in `but` blank again."""
        codes = self.codes.reshape(-1, self.codes.shape[2])
        if again := [at for at in self.filled if at in but]:
            codes = codes.copy()
            codes[:, again] = np.nan
        return codes

    def mean(self, values: Floats) -> Floats:
        """(n * M, ...) to (n, ...). What the blanks do not move keeps its very bits."""
        own = values.reshape(*self.weights.shape, -1)
        mean = own[:, 0] + (self.weights[:, None] @ (own - own[:, :1]))[:, 0]
        return np.asarray(mean.reshape(len(own), *values.shape[1:]))

    def variance(self, values: Floats) -> Floats:
        return self.mean((values - self.repeated(self.mean(values))) ** 2)

    def repeated(self, values: np.ndarray) -> np.ndarray:
        """(n, ...) to (n * M, ...)."""
        return values.repeat(self.weights.shape[1], axis=0)


class _Block:
    """One covariate's marginal, and where its scores lie among all of them."""

    def __init__(self, marginal: Marginal, covariate: Covariate, start: int) -> None:
        self.covariate, self.codes = marginal.covariate, np.array(marginal.codes)
        self.scores = marginal.scores(covariate)
        self.columns = np.arange(start, start + self.scores.shape[1])
        # Its share over its scores' standard normal density: what a copula's density multiplies.
        self.log_mass = np.log(marginal.shares) + (self.scores**2).sum(axis=1) / 2
        self._is_numeric, self._order = covariate.type == "numeric", self.codes.argsort()

    def scores_of(self, codes: Floats) -> Floats:
        """(n, width), for known values."""
        if self._is_numeric:
            scores = np.interp(codes, self.codes[self._order], self.scores[self._order, 0])
            return np.asarray(scores[:, None])
        return np.asarray(self.scores[(codes[:, None] == self.codes).argmax(axis=1)])


class Completer:
    """Fills the blanks of the covariates in `wanted`. Other blanks stay, and tell nothing."""

    def __init__(
        self, joint: JointDistribution, covariates: Sequence[Covariate], wanted: Collection[int]
    ) -> None:
        self._joint, self._wanted = joint, wanted
        self._blocks: list[_Block] = []
        self._width = 0
        for each in joint.marginals:
            self._blocks.append(_Block(each, covariates[each.covariate], self._width))
            self._width += len(self._blocks[-1].columns)
        self._covariates = np.array([each.covariate for each in self._blocks], dtype=np.int64)
        self._is_wanted = np.isin(self._covariates, list(wanted))

    def __call__(self, codes: Floats) -> Iterator[Completions]:
        """Every row of `codes` (n, covariates) that has a blank to fill, once."""
        is_blank = np.isnan(codes[:, self._covariates])
        incomplete = np.flatnonzero((is_blank & self._is_wanted).any(axis=1))
        by_pattern: dict[bytes, list[int]] = {}
        for row, pattern in zip(incomplete.tolist(), is_blank[incomplete], strict=True):
            by_pattern.setdefault(pattern.tobytes(), []).append(row)
        step = max(_CELLS_AT_A_TIME // (_POINTS * max(self._width, 40)), 1)
        for rows in map(np.array, by_pattern.values()):
            pattern = is_blank[rows[0]]
            for some in np.split(rows, range(step, len(rows), step)):
                yield self._complete(some, codes[some], pattern.tolist())

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The scores' mean and precision."""
        size, stored = len(self._joint.mean), self._joint.covariance
        mean, precision = np.zeros(self._width), np.eye(self._width)
        lower = np.zeros((size, size))
        lower[np.tril_indices(size)] = [each for row in stored for each in row]
        variances, axes = np.linalg.eigh(lower)
        mean[:size] = self._joint.mean
        precision[:size, :size] = axes / np.maximum(variances, _LEAST_EIGENVALUE) @ axes.T
        return mean, precision

    def _complete(self, rows: Indices, codes: Floats, pattern: list[bool]) -> Completions:
        blank = [each for each, is_blank in zip(self._blocks, pattern, strict=True) if is_blank]
        blank.sort(key=lambda each: each.covariate not in self._wanted)
        drawn = [each for each in blank if each.covariate in self._wanted]
        picks, weights = _pick(drawn, *self._conditional(codes, blank))
        completed = codes[:, None].repeat(weights.shape[1], axis=1)
        for block, pick in zip(drawn, picks, strict=True):
            completed[:, :, block.covariate] = block.codes[pick]
        return Completions(rows, [each.covariate for each in drawn], completed, weights)

    def _conditional(self, codes: Floats, blank: list[_Block]) -> tuple[Floats, Floats]:
        """The blank scores' mean (n, 1, d) given the known ones, and a root of their covariance."""
        mean, precision = self._moments
        known = np.zeros((len(codes), 1, self._width))
        for block in self._blocks:
            if block not in blank and block.columns[0] < len(self._joint.mean):
                scores = block.scores_of(codes[:, block.covariate])
                known[:, 0, block.columns] = scores - mean[block.columns]
        columns = np.concatenate([each.columns for each in blank])
        covariance = np.linalg.inv(precision[columns][:, columns])
        slopes = -precision[:, columns] @ covariance
        return mean[columns] + known @ slopes, np.linalg.cholesky(covariance)


def _pick(blocks: list[_Block], mean: Floats, root: Floats) -> tuple[list[Indices], Floats]:
    """Each blank's values (n, M) as indexes, one blank after another, and the weights (n, M)."""
    sizes = [len(each.codes) for each in blocks]
    is_exact = len(blocks) == 1 or math.prod(sizes) <= _POINTS
    every = np.indices(sizes).reshape(len(sizes), 1, -1) if is_exact else None
    picks, weights = [], np.ones((len(mean), 1 if is_exact else _POINTS))
    for at, block in enumerate(blocks):
        width = len(block.columns)
        whitening = np.linalg.inv(root[:width, :width]).T
        values, expected = block.scores @ whitening, mean[:, :, :width] @ whitening
        logits = block.log_mass - (values**2).sum(axis=1) / 2 + expected @ values.T
        chances = np.exp(logits - logits.max(axis=2, keepdims=True))
        chances /= chances.sum(axis=2, keepdims=True)
        if every is None:
            pick = (chances.cumsum(axis=2) < _lattice(at)[:, None]).sum(axis=2)
        else:
            pick = every[at]
            weights = weights * np.take_along_axis(chances, pick[:, :, None], axis=2)[:, :, 0]
        picks.append(pick)
        mean = mean[:, :, width:] + (values[pick] - expected) @ root[width:, :width].T
        root = root[width:, width:]
    return picks, weights / weights.sum(axis=1, keepdims=True)


def _lattice(coordinate: int) -> Floats:
    """Shifted, so that no point is extreme in every coordinate."""
    steps = np.arange(_POINTS) * pow(_GENERATOR, coordinate, _POINTS) + _SHIFT * coordinate**2
    return np.asarray((steps % _POINTS + 0.5) / _POINTS)
