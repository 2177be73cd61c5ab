"""Doubly robust (AIPW) scores: a stand-in for each row's outcome under each arm.

Robins, Rotnitzky and Zhao (1994); cross-fitted as in Chernozhukov and others (2018).
"""

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices


def aipw_scores(
    sample: Sample, nuisances: Nuisances, rows: slice | Indices = slice(None)
) -> Floats:
    """(rows, K): `m_k + 1{A = k} (y - m_k) / p_k`, unbiased if either m or p is right."""
    scores, arm = nuisances.outcome.held_out[rows].copy(), sample.arm[rows]
    own = np.arange(len(arm)), arm
    scores[own] += (sample.outcome[rows] - scores[own]) / nuisances.propensity.clipped[rows][own]
    return scores
