"""Stepwise least squares on a Gram matrix, by the sweep operator."""

import numpy as np

from elearn.numerics.arrays import Floats, Mask
from elearn.numerics.compiled import compiled

_COLLINEAR = 1e-4  # a column with less of its square left unexplained cannot enter


def stepwise(gram: Floats, costs: Floats, n_first: int, most: int) -> Mask:
    """The columns that locally minimize the squared error plus their costs, at most `most`.

    The last row and column of `gram` are the response's, and the search starts from the first
    `n_first`. It leaves `gram` swept: for the chosen columns the last one holds their
    coefficients, and the diagonal minus their variances.
    """
    chosen, least = np.zeros(len(costs), dtype=bool), _COLLINEAR * gram.diagonal()
    _step(gram, costs, least, n_first, most, chosen, np.empty(len(gram)))
    return chosen


@compiled
def _step(
    gram: Floats, costs: Floats, least: Floats, n_first: int, most: int, chosen: Mask, line: Floats
) -> None:
    size, count = len(costs), 0
    for column in range(n_first):
        if gram[column, column] > 0.1 * least[column]:
            _sweep(gram, column, 1.0, line)
            chosen[column], count = True, count + 1
    for _ in range(4 * size):
        leaving, entering, saving, gain = -1, -1, 1e-6, 1e-6
        for column in range(size):
            pivot, square = gram[column, column], gram[column, size] * gram[column, size]
            if chosen[column]:
                if costs[column] + square / pivot > saving * (1 + 1e-6):
                    leaving, saving = column, costs[column] + square / pivot
            elif pivot > least[column] and count < most:
                # Of columns that gain the same but for rounding, the first wins.
                net = square / pivot - costs[column]
                if net > gain * (1 + 1e-6):
                    entering, gain = column, net
        column, sign = (leaving, -1) if leaving >= 0 else (entering, 1)
        if column < 0:
            break
        _sweep(gram, column, 1.0 * sign, line)
        chosen[column], count = sign > 0, count + sign


@compiled
def _sweep(gram: Floats, column: int, sign: float, line: Floats) -> None:
    pivot = gram[column, column]
    for row in range(len(line)):
        line[row] = gram[column, row]
    for row in range(len(line)):
        factor = line[row] / pivot
        for other in range(len(line)):
            gram[row, other] -= factor * line[other]
    for row in range(len(line)):
        gram[row, column] = gram[column, row] = sign * line[row] / pivot
    gram[column, column] = -1 / pivot
