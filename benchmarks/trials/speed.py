"""What the relative scale costs in time, and a million rows in memory."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.running import ROOT, against, print_table
from benchmarks.trials import datasets, designs
from benchmarks.trials.datasets import Trial

_TURNS = 3
_TIMED = {
    "Byar": datasets.byar,
    "colon": datasets.colon,
    "IST": datasets.ist,
    "GUSTO-I": datasets.gusto,
    "Yes/no, 4,000 rows": lambda: designs.MAIN[3].draw(0).trial,
    "Survival, 1,500 rows": lambda: designs.SURVIVAL[1].draw(0).trial,
}
_MILLION = {"Yes/no": designs.MAIN[3], "Survival": designs.SURVIVAL[1]}


def print_times(release: Path | None) -> None:
    """Beside the source of an earlier `release`, or else beside the absolute scale."""

    def rows() -> Iterator[list[str]]:
        for name in _TIMED:
            before = _in_release(release, name) if release else best_seconds(name, "absolute")
            ratio = (now := best_seconds(name)) / before
            met = against("≤ 3", is_met=ratio <= 3)
            yield [name, f"{before:.2f}", f"{now:.2f}", f"{ratio:.2f}", met]

    header = ["Trial", "Release" if release else "Absolute", "Default", "Ratio", "Target"]
    print_table("CPU seconds for a fit", header, rows())


def best_seconds(name: str, scale: str | None = None) -> float:
    trial, options = _TIMED[name](), {"effect_scale": scale} if scale else {}
    return min(_seconds(trial, **options) for _ in range(_TURNS))


def _in_release(release: Path, name: str) -> float:
    code = f"from {__name__} import best_seconds; print(best_seconds({name!r}))"
    environment = os.environ | {"PYTHONPATH": str(release / "core")}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment)
    return float(printed)


def print_million() -> None:
    def rows() -> Iterator[list[str]]:
        for name in _MILLION:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                seconds, peak = fresh.submit(_million, name).result()
            yield [name, f"{seconds:.0f}", f"{peak:.2f}", against("≤ 3", is_met=peak <= 3)]

    header = ["Outcome", "CPU seconds", "Peak GB", "Target"]
    print_table("A million rows of 15 covariates", header, rows())


def _million(name: str) -> tuple[float, float]:
    seconds = _seconds(replace(_MILLION[name], n_rows=1_000_000).draw(0).trial)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def _seconds(trial: Trial, **options: str) -> float:
    with threadpool_limits(1):
        started = time.process_time()
        trial.fit(n_jobs=1, **options)
        return time.process_time() - started
