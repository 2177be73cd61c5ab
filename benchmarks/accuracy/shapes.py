"""The shapes on curved effects, and how often the default is sure and wrong."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.accuracy.cells import FIRST_SEED
from benchmarks.accuracy.curved import CURVED, TEMPTING
from benchmarks.running import against, print_table, replicate
from elearn import ELearner

_BASES = ("linear", "boosted", "kernel", "auto")
_PATIENTS = 1000


def print_curved(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[str]]:
        for name in CURVED:
            errors, covered = replicate(partial(_fits, name), datasets, jobs).mean(axis=0).T
            yield [name, *(f"{e:.2f} ({c:.2f})" for e, c in zip(errors, covered, strict=True))]

    print_table(
        f"The effects' root mean squared error (and coverage), over {datasets} datasets.",
        ["Design", *(f"`{basis}`" for basis in _BASES)],
        rows(),
    )


def print_sure_and_wrong(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[str]]:
        for name in TEMPTING:
            clear, wrong = replicate(partial(_answers, name), datasets, jobs).T
            target = against("2%", is_met=wrong.mean() <= 0.02)
            yield [
                name,
                target,
                *(f"{each:.1%}" for each in (wrong.mean(), wrong.max(), clear.mean())),
            ]

    print_table(
        f"Patients whose answer is `clear` and names the worse arm, over {datasets} datasets.",
        ["Design", "Target", "Mean", "Worst dataset", "`clear` in all"],
        rows(),
    )


def _fits(name: str, seed: int) -> list[tuple[float, float]]:
    study, new = (CURVED[name].draw(FIRST_SEED + seed, size) for size in (None, _PATIENTS))
    results = []
    for basis in _BASES:
        rule = ELearner(basis=basis).fit(study.X, study.y, treatment=study.treatment)
        low, high = rule.effect_intervals(new.X)
        error = np.sqrt(np.mean((rule.effects(new.X) - new.effects) ** 2))
        results.append((error, np.mean((low <= new.effects) & (new.effects <= high))))
    return results


def _answers(name: str, seed: int) -> tuple[float, float]:
    study, new = (TEMPTING[name].draw(FIRST_SEED + seed, size) for size in (None, _PATIENTS))
    model = ELearner().fit(study.X, study.y, treatment=study.treatment).model_
    names = [each.name for each in model.document.covariates]
    answers = model.recommend_many([dict(zip(names, row, strict=True)) for row in new.X])
    is_clear = np.array([each["confidence"] == "clear" for each in answers])
    is_wrong = np.array([int(each["recommended"]) for each in answers]) != new.best_arm
    return is_clear.mean(), (is_clear & is_wrong).mean()
