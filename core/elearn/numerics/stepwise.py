"""Stepwise least squares on a Gram matrix, by the sweep operator."""

import numpy as np

from elearn.numerics.arrays import Floats, Mask
from elearn.numerics.compiled import compiled

_COLLINEAR = 1e-4  # a column with less of its square left unexplained cannot enter


@compiled
def stepwise(gram: Floats, costs: Floats, n_first: int, most: int) -> Mask:
    """The columns that locally minimize the squared error plus their costs, at most `most`.

    The last row and column of `gram` are the response's, and the search starts from the first
    `n_first`. It leaves `gram` swept: for the chosen columns the last one holds their
    coefficients, and the diagonal minus their variances.
    """
    size = len(costs)
    chosen, squares = np.zeros(size, dtype=np.bool_), np.empty(size)
    for column in range(size):
        squares[column] = gram[column, column]
    count = 0
    for column in range(n_first):
        if gram[column, column] > 0.1 * _COLLINEAR * squares[column]:
            _sweep(gram, column, 1.0)
            chosen[column], count = True, count + 1
    for _ in range(4 * size):
        leaving, entering, saving, gain = -1, -1, 1e-6, 1e-6
        for column in range(size):
            pivot, cross = gram[column, column], gram[column, size]
            if chosen[column]:
                if costs[column] + cross**2 / pivot > saving:
                    leaving, saving = column, costs[column] + cross**2 / pivot
            elif pivot > _COLLINEAR * squares[column] and count < most:
                # Of columns that gain the same but for rounding, the first wins.
                net = cross**2 / pivot - costs[column]
                if net > gain * (1 + 1e-6):
                    entering, gain = column, net
        column, sign = (leaving, -1) if leaving >= 0 else (entering, 1)
        if column < 0:
            break
        _sweep(gram, column, float(sign))
        chosen[column], count = sign > 0, count + sign
    return chosen


@compiled
def _sweep(gram: Floats, column: int, sign: float) -> None:
    line, pivot = gram[column].copy(), gram[column, column]
    for row in range(len(gram)):
        own, factor = gram[row], line[row] / pivot
        for other in range(len(line)):
            own[other] -= factor * line[other]
    for row in range(len(gram)):
        gram[row, column] = gram[column, row] = sign * line[row] / pivot
    gram[column, column] = -1 / pivot
