"""The textbook propensity for two arms: maximum likelihood, on the rows that it then scores."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats

# A ridge this faint moves probabilities by about 1e-9, and keeps separated arms' fit finite.
_INVERSE_RIDGE = 1e6


def plain_logistic(sample: Sample) -> Floats:
    """Probabilities (n, 2)."""
    model = LogisticRegression(
        C=_INVERSE_RIDGE, fit_intercept=False, solver="newton-cholesky", tol=1e-11, max_iter=200
    )
    model.fit(sample.design, sample.arms.appearance[sample.arm], sample_weight=sample.weight)
    return np.asarray(model.predict_proba(sample.design)[:, sample.arms.appearance])
