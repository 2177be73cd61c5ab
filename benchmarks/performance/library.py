"""The library against EconML."""

import os
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean

from econml.dml import CausalForestDML, LinearDML
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from threadpoolctl import threadpool_limits

from benchmarks.performance.measures import (
    Row,
    at_most,
    fit,
    median_time,
    study_of,
    timed,
)
from elearn.simulation import Simulated

_DATASETS = 5
_FIRST_FIT = """
import time, elearn.simulation
study, learner = elearn.simulation.PaperDesign().draw(400), elearn.ELearner()
started = time.process_time()
learner.fit(study.X, study.y, treatment=study.treatment)
print(time.process_time() - started)
"""


def library_rows() -> Iterator[Row]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        linear, paper = partial(fit, basis="linear"), partial(fit, preset="paper")
        peer, *ours = _cpu_times([_linear_dml, fit, linear, paper], 10)
        limits = {"Default fit": 1 / 10, "Linear fit": 1 / 20, "`paper` preset": 1}
        for (name, limit), seconds in zip(limits.items(), ours, strict=True):
            yield at_most(f"{name}, p = 10, against `LinearDML`", seconds, peer, "s", limit)
        wide = _cpu_times([fit, _causal_forest], 100)
        yield at_most("Default fit, p = 100, against `CausalForestDML`", *wide, "s", 1 / 3)
        yield from _one_patient()
    yield _first_fit()


def _cpu_times(learners: list[Callable[[Simulated], object]], n_covariates: int) -> list[float]:
    """Their means. They take turns, so that a drift in the machine's speed reaches all alike."""
    for learn in learners:
        learn(study_of(400, 10))  # pays for imports and compilation
    studies = [study_of(1600, n_covariates, seed) for seed in range(_DATASETS)]
    turns = [
        [timed(partial(learn, study), time.process_time) for learn in learners] for study in studies
    ]
    return list(map(fmean, zip(*turns, strict=True)))


def _linear_dml(study: Simulated) -> LinearDML:
    return LinearDML(discrete_treatment=True, random_state=0).fit(
        study.y, study.treatment, X=study.X
    )


def _causal_forest(study: Simulated) -> CausalForestDML:
    models = {"model_y": LassoCV(), "model_t": LogisticRegressionCV()}
    peer = CausalForestDML(**models, discrete_treatment=True, n_jobs=1, random_state=0)
    return peer.fit(study.y, study.treatment, X=study.X)


def _one_patient() -> Iterator[Row]:
    study = study_of(1600, 10)
    rule, peer, x = fit(study), _linear_dml(study), study.X[:1]
    patient = {f"x{at}": value for at, value in enumerate(x[0].tolist())}
    theirs = median_time(lambda: (peer.effect(x), peer.effect_interval(x)), 500)
    median_time(partial(rule.model_.recommend, patient), 100)
    for thread in threading.enumerate():  # the scoring pass is loaded, or compiled, in one
        if thread.name == "compiling":
            thread.join()
    for name, work in (
        ("`effects` and `effect_intervals`", lambda: (rule.effects(x), rule.effect_intervals(x))),
        ("`recommend`", lambda: rule.model_.recommend(patient)),
    ):
        work_name = f"One patient by {name}, against `LinearDML`"
        yield at_most(work_name, 1e6 * median_time(work, 2000), 1e6 * theirs, "µs", 1 / 5)


def _first_fit() -> Row:
    with tempfile.TemporaryDirectory() as cache:
        command, environment = (
            [sys.executable, "-c", _FIRST_FIT],
            os.environ | {"NUMBA_CACHE_DIR": cache},
        )
        first, later = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
    work = "The first fit after an install, against a later process's"
    return at_most(work, first, later, "s", 1)._replace(target="")
