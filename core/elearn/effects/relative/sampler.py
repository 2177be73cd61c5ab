"""The posterior of a normal likelihood under priors that are mixtures of normal scales.

Each coefficient is normal about zero, with one of its prior's scales. A collapsed Gibbs sampler
visits the scales, and the coefficients' exact moments given them are averaged (George and
McCulloch 1997, "Approaches for Bayesian variable selection"). Its random numbers are fixed, so the
result is a function of the data alone.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled

_SPIKE = 1e-4  # a scale of zero is this share of the coefficient's sampling variance
_BURN_IN = 0.15


class Prior(NamedTuple):
    """Standard deviations and their chances, for a family of coefficients.

    The family learns its own chances, from a Dirichlet prior worth `firmness` coefficients.
    """

    scales: tuple[float, ...]
    chances: tuple[float, ...]
    firmness: float = 1e9


class Normal(NamedTuple):
    mean: Floats
    covariance: Floats


def posterior(
    information: Floats, score: Floats, priors: Sequence[Prior], sweeps: int, parts: Floats
) -> Normal:
    """Of b, under the log-likelihood `score'b - b'information b / 2`.

    b is a sum of the columns of `parts`, each times a coefficient with one of the `priors`.
    """
    information, score = parts.T @ information @ parts, score @ parts
    families = list(dict.fromkeys(priors))
    family = np.array([families.index(each) for each in priors], dtype=np.int64)
    scales, counts = np.zeros((2, len(families), max(len(each.scales) for each in families)))
    for at, each in enumerate(families):
        scales[at, : len(each.scales)] = each.scales
        counts[at, : len(each.scales)] = each.firmness * np.divide(each.chances, sum(each.chances))
    spike = _SPIKE / (information.diagonal() + 1.0)
    precisions = 1 / np.maximum(scales[family] ** 2, spike[:, None])
    state = counts.argmax(axis=1)[family]
    np.add.at(counts, (family, state), 1.0)
    covariance = np.linalg.inv(information + np.diag(precisions[np.arange(len(state)), state]))
    current = Normal(covariance @ score, covariance)
    draws = np.random.default_rng(0).random((sweeps, len(state)))
    workspace = np.empty(scales.shape[1]), np.empty(len(state))
    for kept in np.split(draws, [int(_BURN_IN * sweeps)]):
        first, second = np.zeros(len(state)), np.zeros_like(covariance)
        _sweep(kept, precisions, family, counts, state, *current, *workspace, first, second)
    mean = first / len(kept)
    return Normal(parts @ mean, parts @ (second / len(kept) - np.outer(mean, mean)) @ parts.T)


@compiled
def _sweep(
    draws: Floats,
    precisions: Floats,
    family: Indices,
    counts: Floats,
    state: Indices,
    mean: Floats,
    covariance: Floats,
    odds: Floats,
    column: Floats,
    first: Floats,
    second: Floats,
) -> None:
    """Sums the first and second moments over the sweeps. `odds` and `column` are workspace."""
    size, n_scales = precisions.shape
    for sweep in range(len(draws)):
        for at in range(size):
            own, held = family[at], precisions[at, state[at]]
            counts[own, state[at]] -= 1.0
            # What the data and the other coefficients' priors say about this one.
            information = max(1 / covariance[at, at] - held, 0.0)
            score, largest, total = mean[at] / covariance[at, at], -np.inf, 0.0
            for scale in range(n_scales):
                joint = information + precisions[at, scale]
                odds[scale] = (score * score / joint + math.log(precisions[at, scale] / joint)) / 2
                largest = max(largest, odds[scale])
            for scale in range(n_scales):
                total += max(counts[own, scale], 0.0) * math.exp(odds[scale] - largest)
                odds[scale] = total
            chosen = 0
            while odds[chosen] < draws[sweep, at] * total:
                chosen += 1
            counts[own, chosen] += 1.0
            if chosen == state[at]:
                continue
            state[at], change = chosen, precisions[at, chosen] - held
            gain, shift = change / (1 + change * covariance[at, at]), mean[at]
            for row in range(size):
                column[row] = covariance[at, row]
            for row in range(size):
                moved = gain * column[row]
                mean[row] -= moved * shift
                for other in range(size):
                    covariance[row, other] -= moved * column[other]
        for row in range(size):
            value = mean[row]
            first[row] += value
            for other in range(size):
                second[row, other] += covariance[row, other] + value * mean[other]
