"""The library against EconML, and against itself on more cores."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean, median

from econml.dml import CausalForestDML, LinearDML
from sklearn.linear_model import LassoCV, LogisticRegressionCV
from threadpoolctl import threadpool_limits

from benchmarks.performance.measures import (
    Row,
    at_least,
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
        linear_dml = _cpu_time(_linear_dml, 10)
        for name, basis, limit in (("Default", None, 1 / 10), ("Linear", "linear", 1 / 20)):
            ours = _cpu_time(partial(fit, basis=basis), 10)
            yield at_most(f"{name} fit, p = 10, against `LinearDML`", ours, linear_dml, "s", limit)
        ours, theirs = _cpu_time(fit, 100), _cpu_time(_causal_forest, 100)
        yield at_most("Default fit, p = 100, against `CausalForestDML`", ours, theirs, "s", 1 / 3)
        paper = _cpu_time(partial(fit, preset="paper"), 10)
        yield at_most("`paper` preset, p = 10, against `LinearDML`", paper, linear_dml, "s", 1)
        yield from _one_patient()
    yield _two_cores()
    yield _first_fit()


def _cpu_time(learn: Callable[[Simulated], object], n_covariates: int) -> float:
    learn(study_of(400, 10))  # pays for imports and compilation
    studies = (study_of(1600, n_covariates, seed) for seed in range(_DATASETS))
    return fmean(timed(partial(learn, study), time.process_time) for study in studies)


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
    for name, work in (
        ("`effects` and `effect_intervals`", lambda: (rule.effects(x), rule.effect_intervals(x))),
        ("`recommend`", lambda: rule.model_.recommend(patient)),
    ):
        work_name = f"One patient by {name}, against `LinearDML`"
        yield at_most(work_name, 1e6 * median_time(work, 2000), 1e6 * theirs, "µs", 1 / 5)


def _two_cores() -> Row:
    study = study_of(100_000, 20)
    if fit(study, n_jobs=1).model_.to_json() != fit(study, n_jobs=2).model_.to_json():
        raise AssertionError("the number of threads changed the model")
    # In turns, so that a drift in the machine's speed reaches both alike.
    turns = [[timed(partial(fit, study, n_jobs=count)) for count in (1, 2)] for _ in range(9)]
    one, two = map(median, zip(*turns, strict=True))
    return at_least("100,000 rows on one core, against two (the same model)", one, two, "s", 1.5)


def _first_fit() -> Row:
    with tempfile.TemporaryDirectory() as cache:
        command, environment = (
            [sys.executable, "-c", _FIRST_FIT],
            os.environ | {"NUMBA_CACHE_DIR": cache},
        )
        first, later = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
    work = "The first fit after an install, against a later process's"
    return at_most(work, first, later, "s", 1)._replace(target="")
