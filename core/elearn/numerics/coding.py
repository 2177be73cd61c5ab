"""The simplex coding of the arms."""

import numpy as np
from scipy.linalg import helmert

from elearn.numerics.arrays import Floats


def simplex_coding(n_arms: int) -> Floats:
    """(K, K - 1): equiangular rows that sum to zero, with orthonormal columns.

    Effects are `coding @ f(x)`. The paper's unit vectors are these rows over `sqrt(1 - 1/K)`.
    """
    return np.ascontiguousarray(helmert(n_arms).T)


def interact(terms: Floats, arm_codes: Floats) -> Floats:
    """Row-wise Kronecker product of (n, t) and (n, c); a term's c columns stay together."""
    product = np.empty((len(terms), terms.shape[1], arm_codes.shape[1]))
    for code in range(arm_codes.shape[1]):
        np.multiply(terms, arm_codes[:, code, None], out=product[:, :, code])
    return product.reshape(len(terms), -1)
