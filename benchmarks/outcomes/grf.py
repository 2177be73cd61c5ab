"""grf's causal survival forest, through `Rscript`. Its answers are cached, since it is slow."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np

from benchmarks.outcomes.designs import FollowUp
from benchmarks.running import CACHE
from elearn.numerics.arrays import Floats

_SCRIPT = Path(__file__).with_name("causal_survival_forest.R")
_TARGETS = {"restricted_mean": "RMST", "survival_probability": "survival.probability"}

_memory = joblib.Memory(CACHE, verbose=0)


def forest_effects(
    study: FollowUp, horizon: float, measure: str, X_new: Floats
) -> tuple[Floats, float]:
    """Arm 1 against arm 0 for each new row, and the CPU seconds of the fit."""
    table = np.column_stack([study.time, study.treatment, study.event, study.X])
    answer = _run(table, X_new, horizon, _TARGETS[measure])
    return answer[1:], float(answer[0])


@_memory.cache
def _run(table: Floats, X_new: Floats, horizon: float, target: str) -> Floats:
    with TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "study.csv"), table, delimiter=",")
        np.savetxt(Path(folder, "new.csv"), X_new, delimiter=",")
        subprocess.run(["Rscript", _SCRIPT, folder, str(horizon), target], check=True)
        return np.loadtxt(Path(folder, "answer.txt"))
