"""Replications in parallel, and their results as Markdown."""

import os
import platform
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed, parallel_config

from elearn.numerics.arrays import Floats

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / ".cache" / "benchmarks"


def replicate(work: Callable[[int], Any], count: int, jobs: int) -> Floats:
    """`work(seed)` for the seeds from 0, stacked."""
    with parallel_config("loky", inner_max_num_threads=1):
        return np.array(Parallel(jobs)(delayed(work)(seed) for seed in range(count)))


def mean_and_error(values: Floats, decimals: int = 3) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{decimals}f} ± {error:.{decimals}f}"


def against(target: str, *, is_met: bool) -> str:
    return target if is_met else f"**{target}: missed**"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row appears as soon as it is computed."""
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header)):
        print("|", " | ".join(cells), "|")
    for cells in rows:
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def hardware() -> str:
    return f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}"
