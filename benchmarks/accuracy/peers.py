"""EconML's estimators with their defaults. Their answers are cached, since they are slow."""

import warnings
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np

from elearn.numerics.arrays import Floats, Indices
from elearn.simulation import Simulated

PEERS = ("LinearDML", "LinearDRLearner", "CausalForestDML")

_memory = joblib.Memory(Path(__file__).parents[2] / ".cache" / "benchmarks", verbose=0)


def peer_contrasts(name: str, study: Simulated, X_new: Floats) -> tuple[Floats, Floats | None]:
    """Each arm against arm 0, (n, K), and for LinearDML the 95% widths of arms 1 and up."""
    return _fit(name, version("econml"), study.X, study.treatment, study.y, X_new)


@_memory.cache
def _fit(
    name: str, release: str, X: Floats, arm: Indices, y: Floats, X_new: Floats
) -> tuple[Floats, Floats | None]:
    from econml.dml import CausalForestDML, LinearDML
    from econml.dr import LinearDRLearner

    peer = {
        "LinearDML": LinearDML(discrete_treatment=True, random_state=0),
        "LinearDRLearner": LinearDRLearner(random_state=0),
        "CausalForestDML": CausalForestDML(discrete_treatment=True, random_state=0, n_jobs=1),
    }[name]
    with warnings.catch_warnings(action="ignore"):
        peer.fit(y, arm, X=X)
    contrasts = np.column_stack([np.zeros(len(X_new)), peer.const_marginal_effect(X_new)])
    if name != "LinearDML":
        return contrasts, None
    low, high = peer.const_marginal_effect_interval(X_new, alpha=0.05)
    return contrasts, high - low
