"""Finds, from histograms, where a step or a ramp would best extend a path."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled

MAX_BINS = 128
_FEWEST_BINS, _ROWS_PER_BIN = 32, 60
_TAIL_CUTS = np.array([0.004, 0.012, 0.988, 0.996])  # quantiles beyond the evenly spaced ones
_LEAD = 1 + 1e-7  # of cuts that gain the same but for rounding, the first wins
_TAIL = 0.003  # the least share of a path's weight on either side of a cut


class Splits(NamedTuple):
    """Each is (parents, inputs, 1 + K): for all rows, then for each arm's rows alone."""

    gain: Floats
    step: Indices  # the best cut for a step
    ramp: Indices  # and for a ramp


@dataclass(frozen=True)
class Histograms:
    """Each input, cut at its quantiles."""

    codes: np.ndarray  # (n, inputs)
    edges: Floats  # (inputs, bins): the cuts, padded
    centers: Floats  # (inputs, bins)
    n_cuts: Indices

    @classmethod
    def of(cls, inputs: Floats) -> Self:
        codes, n_cuts = np.empty(inputs.shape[::-1], dtype=np.uint8), []
        even = np.clip(len(codes) // _ROWS_PER_BIN, _FEWEST_BINS, MAX_BINS - len(_TAIL_CUTS))
        marks = (np.append(np.arange(1, even) / even, _TAIL_CUTS) * (len(codes) - 1)).astype(int)
        edges, centers = np.zeros((2, len(inputs), len(marks) + 1))
        for at, ordered in enumerate(np.sort(inputs)):
            lasts = np.flatnonzero(ordered[1:] > ordered[:-1])
            if len(lasts) > len(marks):
                lasts = np.unique(lasts.take(np.searchsorted(lasts, marks), mode="clip"))
            edges[at, : len(lasts)] = own = (ordered[lasts] + ordered[lasts + 1]) / 2
            codes[:, at] = np.searchsorted(own, inputs[at])
            bounds = np.concatenate([[0], lasts + 1, [len(ordered)]])
            centers[at, : len(own) + 1] = np.add.reduceat(ordered, bounds[:-1]) / np.diff(bounds)
            n_cuts.append(len(own))
        return cls(codes, edges, centers, np.array(n_cuts, dtype=np.int64))

    def best(self, training: FoldRows, parents: Floats, weights: Floats, left: Floats) -> Splits:
        """For parents' values (parents, n), and the residual that is `left`."""
        shape = (len(parents), len(self.n_cuts), 1 + training.n_arms)
        splits = Splits(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.int64))
        arrays = (self.codes, self.edges, self.centers, self.n_cuts)
        sums = np.empty((shape[2], self.edges.size * 2))  # a gradient and a mass in each bin
        _scan(parents, training.arm, weights, left, *arrays, sums, *splits)
        return splits


@compiled
def _scan(
    parents: Floats,
    arm: Indices,
    weights: Floats,
    residual: Floats,
    codes: np.ndarray,
    edges: Floats,
    centers: Floats,
    n_cuts: Indices,
    sums: Floats,
    gain: Floats,
    step: Indices,
    ramp: Indices,
) -> None:
    n_sets, (n_inputs, n_bins) = len(sums), edges.shape
    for parent in range(len(parents)):
        for group in range(n_sets):
            for cell in range(sums.shape[1]):
                sums[group, cell] = 0.0
        for row in range(len(arm)):
            value = parents[parent, row]
            if value == 0.0:
                continue
            gradient, mass = weights[row] * value * residual[row], weights[row] * value * value
            own = sums[1 + arm[row]]
            for column in range(n_inputs):
                at = np.uint64(2 * (column * n_bins + codes[row, column]))
                own[at] += gradient
                own[at + np.uint64(1)] += mass
        for group in range(1, n_sets):
            for cell in range(sums.shape[1]):
                sums[0, cell] += sums[group, cell]
        for group in range(n_sets):
            for column in range(n_inputs):
                place = (parent, column, group)
                gain[place], step[place], ramp[place] = _best_cuts(
                    sums[group, 2 * column * n_bins :],
                    edges[column],
                    centers[column],
                    n_cuts[column],
                )


@compiled
def _best_cuts(sums: Floats, edges: Floats, centers: Floats, n_cuts: int) -> tuple[float, int, int]:
    """The fall in squared error beyond a constant, and the cuts that do best beside a line."""
    gradient, moment, mass, first, second = 0.0, 0.0, 1e-12, 0.0, 0.0
    for at in range(n_cuts + 1):
        gradient += sums[2 * at]
        moment += sums[2 * at] * centers[at]
        mass += sums[2 * at + 1]
        first += sums[2 * at + 1] * centers[at]
        second += sums[2 * at + 1] * centers[at] ** 2
    per_mass = 1 / mass
    mean, level = first * per_mass, gradient * per_mass
    per_scatter = 1 / (max(second - mean * first, 0.0) + 1e-9 * mass)
    slope = (moment - mean * gradient) * per_scatter
    line_gain = slope * (moment - mean * gradient)
    step_gain, ramp_gain, step, ramp = 0.0, 0.0, 0, 0
    gradient, moment, below, first, second = 0.0, 0.0, 0.0, 0.0, 0.0
    for at in range(n_cuts):
        gradient += sums[2 * at]
        moment += sums[2 * at] * centers[at]
        below += sums[2 * at + 1]
        first += sums[2 * at + 1] * centers[at]
        second += sums[2 * at + 1] * centers[at] ** 2
        if not _TAIL * mass < below < (1 - _TAIL) * mass:
            continue
        score, size, along = (
            gradient - below * level,
            below - below**2 * per_mass,
            first - mean * below,
        )
        if score**2 > _LEAD * step_gain * size:
            step_gain, step = score**2 / size, at
        score, rest = score - along * slope, size - along**2 * per_scatter
        if rest > 0.02 * size and score**2 > _LEAD * step_gain * rest:
            step_gain, step = score**2 / rest, at
        cut = edges[at]
        total, size = cut * below - first, cut * cut * below - 2 * cut * first + second
        along = cut * first - second - mean * total
        score = cut * gradient - moment - total * level - along * slope
        rest = size - total**2 * per_mass - along**2 * per_scatter
        if rest > 1e-3 * size + 1e-9 and score**2 > _LEAD * ramp_gain * rest:
            ramp_gain, ramp = score**2 / rest, at
    return max(step_gain, line_gain + ramp_gain), step, ramp
