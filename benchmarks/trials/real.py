"""The real trials: benefit by risk in GUSTO-I, and how far advice turns on the seed."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from benchmarks.running import against, print_table
from benchmarks.trials import datasets, peers
from benchmarks.trials.datasets import Trial
from elearn.model.advice import CONFIDENCES
from elearn.numerics.arrays import Floats

_TRIALS = {"Byar": datasets.byar, "colon": datasets.colon, "IST": datasets.ist}


def print_gusto() -> None:
    trial = datasets.gusto()
    model, on_tpa = trial.fit().model_, trial.treatment == "tPA"
    advice = model.advise(model.codes(trial.X), np.zeros(len(trial.y), bool))
    assert advice.expected_outcomes is not None
    assert advice.margins is not None
    ours, theirs = advice.expected_outcomes, _logistic_risks(trial)
    quarter = pd.qcut(theirs[:, 0], 4, labels=False)

    def by_quarter(values: Floats, rows: np.ndarray | slice = slice(None)) -> Floats:
        return 100 * np.bincount(quarter[rows], values[rows]) / np.bincount(quarter[rows])

    benefits = {
        "Risk on streptokinase": by_quarter(theirs[:, 0]),
        "Benefit observed": by_quarter(trial.y, ~on_tpa) - by_quarter(trial.y, on_tpa),
        "Benefit by logistic regression": (logistic := by_quarter(theirs[:, 0] - theirs[:, 1])),
        "Benefit by E-Learning": (own := by_quarter(ours[:, 0] - ours[:, 1])),
    }
    rows = ([name, *(f"{each:.2f}" for each in row)] for name, row in benefits.items())
    print_table("GUSTO-I, in percent", ["Quarter of risk", "1", "2", "3", "4"], rows)

    gap, clear = (
        np.abs(own - logistic).max(),
        np.mean(advice.confidence == CONFIDENCES.index("clear")),
    )
    above = np.sum(advice.margins[:, 0] > ours.max(axis=1))
    supplied = model.allocate(trial.X, capacity={"tPA": len(trial.y) // 4}).treatments == "tPA"
    gain = theirs[:, 0] - theirs[:, 1]
    kept = gain[supplied].sum() / np.sort(gain)[-supplied.sum() :].sum()
    checks = [
        ["Largest gap from the regression", f"{gap:.2f}", against("≤ 0.35", is_met=gap <= 0.35)],
        ["Margins above the patient's risk", above, against("0", is_met=not above)],
        ["Clear answers", f"{clear:.1%}", against("≥ 75%", is_met=clear >= 0.75)],
        ["A quarter's supply: share of the regression's best gain", f"{kept:.1%}", ""],
    ]
    print_table("GUSTO-I's answers", ["Measure", "E-Learning", "Target"], checks)


def print_seeds(n_seeds: int) -> None:
    def rows() -> Iterator[list[str]]:
        for name, read in _TRIALS.items():
            trial = read()
            advice = [trial.fit(random_state=seed).predict(trial.X) for seed in range(n_seeds)]
            worst = max(np.mean(first != second) for first, second in combinations(advice, 2))
            yield [name, f"{worst:.1%}", against("≤ 5%", is_met=worst <= 0.05)]

    title = f"Advice that differs between the worst pair of {n_seeds} seeds"
    print_table(title, ["Trial", "Patients", "Target"], rows())


def _logistic_risks(trial: Trial) -> Floats:
    """(n, 2): on streptokinase and on tPA."""
    X = pd.get_dummies(trial.X, drop_first=True).to_numpy(float)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    return peers.logistic(Trial(X, trial.y, (trial.treatment == "tPA").astype(int)), X)
