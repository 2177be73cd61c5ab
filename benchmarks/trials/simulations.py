"""The error of a patient's benefit against a known truth, beside the textbook regressions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from joblib import Memory

from benchmarks.running import CACHE, against, print_table, replicate
from benchmarks.trials import designs, peers
from benchmarks.trials.datasets import Trial
from benchmarks.trials.designs import Design, Simulated
from elearn.numerics.arrays import Floats

Peer = Callable[[Trial, Floats], Floats]


@dataclass(frozen=True)
class Table:
    """Errors are also given as a share of the last peer's."""

    title: str
    designs: Sequence[Design]
    peers: dict[str, Peer]
    factor: float = 1.0  # from the outcome's units to the table's


_LOGISTIC: dict[str, Peer] = {"Logistic": peers.logistic, "Lasso": peers.lasso}
_COX: dict[str, Peer] = {"Cox": peers.cox, "Cox, ridge": peers.ridge_cox}
TABLES = {
    "main": Table("Yes/no, in percentage points", designs.MAIN, _LOGISTIC, 100),
    "further": Table("Harder yes/no designs", designs.FURTHER, _LOGISTIC, 100),
    "survival": Table("The restricted mean, in months of 60", designs.SURVIVAL, _COX, 12),
    "amounts": Table(
        "Counts and costs, in hundredths", designs.AMOUNTS, {"Poisson": peers.poisson}, 100
    ),
}
_CACHE = Memory(CACHE, verbose=0)
_FLOOR, _TARGET = 0.9, 0.75  # of the lasso's mean error over the main designs


def print_errors(name: str, count: int, jobs: int) -> None:
    table = TABLES[name]

    def rows() -> Iterator[list[str]]:
        found = []
        for design in table.designs:
            found.append(replicate(partial(_measure, table, design), count, jobs))
            yield [design.name, *_cells(found[-1], table.factor)]
        yield ["Mean", *_cells(means := np.mean(found, axis=0), table.factor)]
        if name == "main":
            share = means[:, -3].mean() / means[:, -4].mean()
            limits = (against(f"≤ {each}", is_met=share <= each) for each in (_FLOOR, _TARGET))
            print("\nFloor and target:", ", ".join(limits))

    shared = f"Share of {list(table.peers)[-1]}"
    header = ["Truth", *table.peers, "E-Learning", shared, "Coverage", "Width"]
    print_table(f"{table.title}; {count} datasets each", header, rows())


def print_robustness(count: int, jobs: int, sizes: Sequence[int] = (4000, 32_000)) -> None:
    def rows() -> Iterator[list[str]]:
        for design in designs.ONE_MODEL_WRONG:
            for n_rows in sizes:
                found = replicate(partial(_robustness, replace(design, n_rows=n_rows)), count, jobs)
                crude, bias, error, coverage = found.mean(axis=0)
                points = (f"{100 * each:.2f}" for each in (crude, bias, error))
                yield [design.name, f"{n_rows:,}", *points, f"{coverage:.3f}"]

    header = ["What is wrong", "Rows", "Crude bias", "Bias", "Error", "Coverage"]
    print_table(f"One model wrong, in percentage points; {count} datasets each", header, rows())


def _cells(found: Floats, factor: float) -> list[str]:
    """From (datasets, peers + 3). The share's standard error pairs the datasets."""
    *errors, coverage, width = found.mean(axis=0)
    share = errors[-1] / errors[-2]
    doubt = np.std(found[:, -3] - share * found[:, -4], ddof=1) / errors[-2] / len(found) ** 0.5
    return [
        *(f"{factor * each:.2f}" for each in errors),
        f"{share:.2f} ± {doubt:.2f}",
        f"{coverage:.3f}",
        f"{factor * width:.1f}",
    ]


def _measure(table: Table, design: Design, seed: int) -> list[float]:
    """Each peer's error, then our error, coverage and width."""
    data = design.draw(seed)
    truth, (estimate, low, high) = _benefits(data.truth), _contrasts(data)
    theirs = [_benefits(_CACHE.cache(peer)(data.trial, data.X)) for peer in table.peers.values()]
    errors = [_error(each, truth) for each in (*theirs, estimate)]
    return [*errors, np.mean((low <= truth) & (truth <= high)), np.mean(high - low)]


def _robustness(design: Design, seed: int) -> list[float]:
    data = design.draw(seed)
    truth, (estimate, low, high) = _benefits(data.truth), _contrasts(data)
    y, arm = data.trial.y, data.trial.treatment
    crude = y[arm == 1].mean() - y[arm == 0].mean()
    covered = np.mean((low <= truth) & (truth <= high))
    return [crude - truth.mean(), np.mean(estimate - truth), _error(estimate, truth), covered]


def _contrasts(data: Simulated) -> Floats:
    """(3, n, K - 1): what new patients are told of each arm against the control, with intervals."""
    model = data.trial.fit(n_jobs=1).model_
    advice = model.advise(model.codes(data.X), np.zeros(len(data.X), bool), reference="0")
    assert advice.contrasts is not None
    return np.moveaxis(advice.contrasts[:, 1:], 2, 0)


def _benefits(means: Floats) -> Floats:
    return means[:, 1:] - means[:, :1]


def _error(estimate: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))
