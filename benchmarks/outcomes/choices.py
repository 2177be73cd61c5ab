"""How often the wrong arm is chosen, beside grf's causal survival forest."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.outcomes.designs import TWO_ARMS, Design
from benchmarks.outcomes.grf import forest_effects
from benchmarks.running import mean_and_error, print_table
from elearn import ELearner

N_ROWS = 1000
_NEW_ROWS = 2000
_CELLS = [
    *((name, "restricted_mean") for name in TWO_ARMS),
    ("Proportional hazards", "survival_probability"),
]


def print_choices(datasets: int) -> None:
    header = ["Design", "Wrong arm", "grf", "Difference", "CPU s", "grf"]
    print_table(f"Means over {datasets} datasets of {N_ROWS} rows", header, _rows(datasets))


def _rows(datasets: int) -> Iterator[list[str]]:
    _both(TWO_ARMS["grf type1"], "restricted_mean", 0)  # pays for imports and compilation
    results = []
    for name, measure in _CELLS:
        results.append([_both(TWO_ARMS[name], measure, seed) for seed in range(datasets)])
        yield [f"{name}, {measure}", *_summary(np.array(results[-1]))]
    yield ["All", *_summary(np.vstack(results))]


def _summary(results: np.ndarray) -> list[str]:
    ours, theirs, *seconds = results.T
    shares = [f"{ours.mean():.3f}", f"{theirs.mean():.3f}", mean_and_error(ours - theirs)]
    return [*shares, *(f"{each.mean():.1f}" for each in seconds)]


def _both(design: Design, measure: str, seed: int) -> list[float]:
    study, X_new = design.draw(N_ROWS, seed), design.draw(_NEW_ROWS, seed).X
    best = design.truth(X_new, measure).argmax(axis=1)
    learner, start = ELearner(horizon=design.horizon, measure=measure), time.process_time()
    learner.fit(study.X, study.time, treatment=study.treatment, event=study.event)
    seconds = time.process_time() - start
    effects, their_seconds = forest_effects(study, design.horizon, measure, X_new)
    wrong = [np.mean(learner.predict(X_new) != best), np.mean((effects > 0) != best)]
    return [*wrong, seconds, their_seconds]
