"""Peers that estimate one contrast, with their defaults and on one thread."""

import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from benchmarks.accuracy.surfaces import Split
from benchmarks.running import CACHE
from elearn.numerics.arrays import Floats


class Answer(NamedTuple):
    """The contrast for each new patient, its 95% interval, and the CPU seconds that it took."""

    estimate: Floats
    low: Floats
    high: Floats
    seconds: float


def is_installed(peer: str) -> bool:
    if peer != "grf":
        return find_spec("econml" if peer == "EconML's forest" else "stochtree") is not None
    command = ["Rscript", "-e", "library(grf)"]
    return bool(shutil.which("Rscript")) and not subprocess.run(command, check=False).returncode


def peer_answer(peer: str, split: Split) -> Answer:
    """Kept on disk by peer and data, since the peers are slow. Delete the cache to rerun them."""
    path = CACHE / "two-arm" / f"{joblib.hash((peer, split.X, split.treatment, split.y))}.npz"
    if not path.exists():
        with warnings.catch_warnings(action="ignore"):
            answer = PEERS[peer](split)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, *answer)
    with np.load(path) as stored:
        return Answer(*stored.values())


def _from_draws(draws: Floats, started: float) -> Answer:
    low, high = np.quantile(draws, [0.025, 0.975], axis=1)
    return Answer(draws.mean(axis=1), low, high, time.process_time() - started)


def _bcf(split: Split) -> Answer:
    from stochtree import BCFModel

    started, model = time.process_time(), BCFModel()
    model.sample(
        X_train=split.X,
        Z_train=split.treatment.astype(float),
        y_train=split.y,
        X_test=split.X_new,
        Z_test=np.ones(len(split.X_new)),
        general_params={"random_seed": 0, "num_threads": 1},
    )
    return _from_draws(model.tau_hat_test, started)


def _bart(split: Split) -> Answer:
    from stochtree import BARTModel

    started, model = time.process_time(), BARTModel()
    under_each = [np.column_stack([split.X_new, np.full(len(split.X_new), a)]) for a in (0, 1)]
    model.sample(
        X_train=np.column_stack([split.X, split.treatment]),
        y_train=split.y,
        X_test=np.vstack(under_each),
        general_params={"random_seed": 0, "num_threads": 1},
    )
    untreated, treated = np.split(model.y_hat_test, 2)
    return _from_draws(treated - untreated, started)


def _causal_forest(split: Split) -> Answer:
    from econml.dml import CausalForestDML

    started = time.process_time()
    forest = CausalForestDML(discrete_treatment=True, random_state=0, n_jobs=1)
    with joblib.parallel_config("sequential"):
        forest.fit(split.y, split.treatment, X=split.X)
    estimate, ends = forest.effect(split.X_new), forest.effect_interval(split.X_new, alpha=0.05)
    return Answer(estimate, *ends, time.process_time() - started)


def _grf(split: Split) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        train, new, out = (Path(folder, name) for name in ("train.csv", "new.csv", "out.csv"))
        np.savetxt(train, np.column_stack([split.y, split.treatment, split.X]), delimiter=",")
        np.savetxt(new, split.X_new, delimiter=",")
        command = ["Rscript", Path(__file__).with_name("grf.R"), train, new, out]
        seconds = float(subprocess.run(command, check=True, capture_output=True).stdout)
        return Answer(*np.loadtxt(out, delimiter=",").T, seconds)


PEERS: dict[str, Callable[[Split], Answer]] = {
    "BCF": _bcf,
    "BART": _bart,
    "EconML's forest": _causal_forest,
    "grf": _grf,
}
