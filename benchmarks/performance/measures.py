"""What the performance benchmarks share."""

import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import polars as pl

from benchmarks.running import against
from elearn import ELearner
from elearn.simulation import PaperDesign, Simulated


class Row(NamedTuple):
    work: str
    ours: str
    baseline: str
    ratio: str
    target: str


def at_most(work: str, ours: float, baseline: float, unit: str, limit: float) -> Row:
    ratio = ours / baseline
    target = against(f"≤ {limit:.3g}", is_met=ratio <= limit)
    return Row(work, _amount(ours, unit), _amount(baseline, unit), f"{ratio:.3g}", target)


def at_least(work: str, ours: float, baseline: float, unit: str, limit: float) -> Row:
    target = against(f"≥ {limit:.3g}", is_met=ours / baseline >= limit)
    return at_most(work, ours, baseline, unit, limit)._replace(target=target)


def _amount(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 1000 else f"{value:.3g} {unit}"


def timed(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    started = clock()
    work()
    return clock() - started


def median_time(work: Callable[[], object], repeats: int) -> float:
    return median(timed(work) for _ in range(repeats))


def study_of(n_rows: int, n_covariates: int, seed: int = 0) -> Simulated:
    """The paper's design with three arms and both faults."""
    faults = {"heteroscedastic": True, "misspecified_treatment_free": True}
    return PaperDesign(n_covariates=n_covariates, seed=seed, **faults).draw(n_rows)


def fit(study: Simulated, **options: object) -> ELearner:
    return ELearner(**options).fit(study.X, study.y, treatment=study.treatment)


def as_frame(study: Simulated) -> pl.DataFrame:
    covariates = pl.DataFrame(study.X, [f"x{at}" for at in range(study.X.shape[1])])
    return covariates.with_columns(arm=study.treatment, y=study.y)
