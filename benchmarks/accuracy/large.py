"""Whether intervals for curved effects go on narrowing in large studies, and still cover."""

from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.cells import FIRST_SEED
from benchmarks.accuracy.curved import CURVED
from benchmarks.running import against, print_table
from elearn import ELearner

_SIZES = (40_000, 1_000_000)
_PATIENTS = 5000


def print_narrowing() -> None:
    def rows() -> Iterator[list[str]]:
        for name in CURVED:
            small, large = (intervals(name, n_rows) for n_rows in _SIZES)
            ratio = large[0] / small[0]
            target = against("0.5", is_met=ratio <= 0.5)
            figures = (f"{width:.3f} ({coverage:.3f})" for width, coverage in (small, large))
            yield [name, *figures, f"{ratio:.2f}", target]

    print_table(
        "The mean width (and coverage) of effects' 95% intervals, on one dataset of each size.",
        ["Design", *(f"{n_rows:,} rows" for n_rows in _SIZES), "Ratio", "Target"],
        rows(),
    )


def intervals(name: str, n_rows: int) -> tuple[float, float]:
    study, new = (CURVED[name].draw(FIRST_SEED, size) for size in (n_rows, _PATIENTS))
    low, high = ELearner().fit(study.X, study.y, treatment=study.treatment).effect_intervals(new.X)
    return np.mean(high - low), np.mean((low <= new.effects) & (new.effects <= high))
