"""What the relative scale costs in time, and a million rows in memory."""

import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

from benchmarks.running import against, print_table
from benchmarks.trials import datasets, designs
from benchmarks.trials.datasets import Trial

_TURNS = 3
_MILLION = {"Yes/no": designs.MAIN[3], "Survival": designs.SURVIVAL[1]}


def print_times() -> None:
    def rows() -> Iterator[list[str]]:
        for read in (datasets.byar, datasets.colon, datasets.ist, datasets.gusto):
            trial = read()
            turns = [
                [_seconds(trial, each) for each in ("absolute", "auto")] for _ in range(_TURNS)
            ]
            absolute, auto = map(min, zip(*turns, strict=True))
            yield [read.__name__, f"{absolute:.2f}", f"{auto:.2f}", f"{auto / absolute:.2f}"]

    print_table("CPU seconds for a fit", ["Trial", "Absolute", "Default", "Ratio"], rows())


def print_million() -> None:
    def rows() -> Iterator[list[str]]:
        for name in _MILLION:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                seconds, peak = fresh.submit(_million, name).result()
            yield [name, f"{seconds:.0f}", f"{peak:.2f}", against("≤ 3", is_met=peak <= 3)]

    header = ["Outcome", "CPU seconds", "Peak GB", "Target"]
    print_table("A million rows of 15 covariates", header, rows())


def _million(name: str) -> tuple[float, float]:
    seconds = _seconds(replace(_MILLION[name], n_rows=1_000_000).draw(0).trial, "auto")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def _seconds(trial: Trial, scale: str) -> float:
    with threadpool_limits(1):
        started = time.process_time()
        trial.fit(effect_scale=scale, n_jobs=1)
        return time.process_time() - started
