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
from elearn.model.advice import CONFIDENCES, Advice
from elearn.numerics.arrays import Floats

Peer = Callable[[Trial, Floats], Floats]
Check = tuple[str, float, float, float]  # a measure, its value, and the least and most allowed
_OWN = 5  # the last columns of a measurement: error, coverage, width, clear, clear but wrong


def _yes_no_checks(means: Floats) -> Iterator[Check]:
    """From (designs, peers + 5)."""
    lasso, error, coverage, width = means.T[-_OWN - 1 : -2]
    yield "Mean error over the lasso's: the floor", error.mean() / lasso.mean(), 0, 0.9
    yield "The same: the target", error.mean() / lasso.mean(), 0, 0.75
    yield "The same in the worst design", (error / lasso).max(), 0, 1.3
    yield "Mean width", 100 * width.mean(), 0, 11
    yield "Mean coverage", coverage.mean(), 0.93, 0.98


def _survival_checks(means: Floats) -> Iterator[Check]:
    cox, ridge, error, coverage = means.T[:4]
    yield "One hazard ratio: error over Cox's", error[0] / cox[0], 0, 1.5
    yield "One modifier: error over the ridge's", error[1] / ridge[1], 0, 0.9
    yield "Mean coverage", coverage.mean(), 0.93, 0.98


def _coverage_check(means: Floats) -> Iterator[Check]:
    yield "Mean coverage", means[:, 1 - _OWN].mean(), 0.93, 0.98


@dataclass(frozen=True)
class Table:
    """Errors are also given as a share of the last peer's."""

    title: str
    designs: Sequence[Design]
    peers: dict[str, Peer]
    factor: float  # from the outcome's units to the table's
    checks: Callable[[Floats], Iterator[Check]] = _coverage_check


_LOGISTIC: dict[str, Peer] = {"Logistic": peers.logistic, "Lasso": peers.lasso}
_COX: dict[str, Peer] = {"Cox": peers.cox, "Cox, ridge": peers.ridge_cox}
_MONTHS = "The restricted mean, in months of 60"
TABLES = {
    "main": Table("Yes/no, in percentage points", designs.MAIN, _LOGISTIC, 100, _yes_no_checks),
    "further": Table("Harder yes/no designs", designs.FURTHER, _LOGISTIC, 100),
    "survival": Table(_MONTHS, designs.SURVIVAL, _COX, 12, _survival_checks),
    "amounts": Table(
        "Counts and costs, in hundredths", designs.AMOUNTS, {"Poisson": peers.poisson}, 100
    ),
    "unseen": Table("Yes/no, on unseen covariates", designs.UNSEEN, _LOGISTIC, 100, _yes_no_checks),
    "unseen-truths": Table("Unseen truths too", designs.UNSEEN_TRUTHS, _LOGISTIC, 100),
    "unseen-survival": Table(
        f"{_MONTHS}, on unseen covariates", designs.UNSEEN_SURVIVAL, _COX, 12, _survival_checks
    ),
}
_CACHE = Memory(CACHE, verbose=0)


def print_errors(name: str, count: int, jobs: int) -> None:
    table, found = TABLES[name], []

    def rows() -> Iterator[list[str]]:
        for design in table.designs:
            found.append(replicate(partial(_measure, table, design), count, jobs))
            yield [design.name, *_cells(found[-1], table.factor)]
        yield ["Mean", *_cells(np.mean(found, axis=0), table.factor)]

    header = ["Truth", *table.peers, "E-Learning", f"Share of {list(table.peers)[-1]}"]
    header += ["Coverage", "Width", "Clear", "Clear but wrong"]
    print_table(f"{table.title}; {count} datasets each", header, rows())
    checks = (
        [measure, f"{value:.3f}", against(f"{low} to {high}", is_met=low <= value <= high)]
        for measure, value, low, high in table.checks(np.mean(found, axis=1))
    )
    print_table("Against the targets", ["Measure", "E-Learning", "Target"], checks)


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
    """From (datasets, peers + 5). The share's standard error pairs the datasets."""
    *errors, coverage, width, clear, wrong = found.mean(axis=0)
    share = errors[-1] / errors[-2]
    gaps = found[:, -_OWN] - share * found[:, -_OWN - 1]
    return [
        *(f"{factor * each:.2f}" for each in errors),
        f"{share:.2f} ± {np.std(gaps, ddof=1) / errors[-2] / len(found) ** 0.5:.2f}",
        f"{coverage:.3f}",
        f"{factor * width:.1f}",
        f"{clear:.0%}",
        f"{wrong:.1%}",
    ]


def _measure(table: Table, design: Design, seed: int) -> list[float]:
    """Each peer's error, then our own five figures. Advising one of two equal arms is wrong."""
    data = design.draw(seed)
    advice = _advice(data)
    truth, (estimate, low, high) = _benefits(data.truth), _contrasts(advice)
    theirs = [_benefits(_CACHE.cache(peer)(data.trial, data.X)) for peer in table.peers.values()]
    errors = [_error(each, truth) for each in (*theirs, estimate)]
    merit = data.truth * (-1 if data.trial.options.get("direction") == "minimize" else 1)
    as_good = merit >= merit[np.arange(len(merit)), advice.best, None]
    is_clear = advice.confidence == CONFIDENCES.index("clear")
    covered, is_wrong = (low <= truth) & (truth <= high), is_clear & (as_good.sum(axis=1) > 1)
    return [*errors, covered.mean(), np.mean(high - low), is_clear.mean(), is_wrong.mean()]


def _robustness(design: Design, seed: int) -> list[float]:
    data = design.draw(seed)
    truth, (estimate, low, high) = _benefits(data.truth), _contrasts(_advice(data))
    y, arm = data.trial.y, data.trial.treatment
    crude = y[arm == 1].mean() - y[arm == 0].mean()
    covered = np.mean((low <= truth) & (truth <= high))
    return [crude - truth.mean(), np.mean(estimate - truth), _error(estimate, truth), covered]


def _advice(data: Simulated) -> Advice:
    model = data.trial.fit(n_jobs=1).model_
    return model.advise(model.codes(data.X), np.zeros(len(data.X), bool), reference="0")


def _contrasts(advice: Advice) -> Floats:
    """(3, n, K - 1): what new patients are told of each arm against the control, with intervals."""
    assert advice.contrasts is not None
    return np.moveaxis(advice.contrasts[:, 1:], 2, 0)


def _benefits(means: Floats) -> Floats:
    return means[:, 1:] - means[:, :1]


def _error(estimate: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))
