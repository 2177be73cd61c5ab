"""Whether intervals cover the truth, and whether a gain is claimed where there is none."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from benchmarks.accuracy.cells import FIRST_SEED, PAPER_CELLS
from benchmarks.accuracy.designs import OneBestArm
from benchmarks.accuracy.peers import peer_contrasts
from benchmarks.running import against, mean_and_error, print_table, replicate
from elearn import ELearner
from elearn.numerics.arrays import Floats
from elearn.simulation import PaperDesign

SCENARIOS = {
    "neither": {},
    "heteroscedastic": {"heteroscedastic": True},
    "misspecified": {"misspecified_treatment_free": True},
    "both faults": {"heteroscedastic": True, "misspecified_treatment_free": True},
}
_PATIENTS = 300


def print_coverage(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[object]]:
        for n_rows, scenario in product((400, 1600), SCENARIOS):
            covered = replicate(partial(coverage, scenario, n_rows), datasets, jobs)
            is_met = all(0.93 <= each <= 0.98 for each in covered.mean(axis=0)[:2])
            target = against("0.93 to 0.98", is_met=is_met)
            yield [n_rows, scenario, target, *map(mean_and_error, covered.T)]

    print_table(
        f"Coverage of 95% intervals at p = 10, K = 3, over {datasets} datasets.",
        ["n", "Scenario", "Target", "Effects", "Margins", "The rule's value (no target)"],
        rows(),
    )


def print_widths(datasets: int, jobs: int) -> None:
    ours, theirs = replicate(_widths, datasets, jobs).T
    ratio = ours.mean() / theirs.mean()
    target = against("0.25", is_met=ratio <= 0.25)
    print_table(
        f"Width for a contrast: both faults, n = 1600, p = 10, K = 3, over {datasets} datasets.",
        ["`auto`", "LinearDML", "Ratio", "Target"],
        [[mean_and_error(ours, 2), mean_and_error(theirs, 2), f"{ratio:.3f}", target]],
    )


def print_false_gains(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[object]]:
        for n_rows, scenario, lead in product((400, 1600), ("neither", "both faults"), (0, 0.3)):
            claims = replicate(partial(_conclusion, scenario, n_rows, lead), datasets, jobs)
            gains, losses = (np.mean(claims == each) for each in ("gain", "loss"))
            target = against("5%", is_met=gains <= 0.05)
            yield [n_rows, scenario, lead, target, f"{gains:.1%}", f"{losses:.1%}"]

    print_table(
        f"Verdicts where one arm is best for everyone, over {datasets} datasets.",
        ["n", "Scenario", "That arm's lead", "Target", "Gain", "Loss (no target)"],
        rows(),
    )


def coverage(scenario: str, n_rows: int, seed: int) -> list[float]:
    design = PaperDesign(seed=FIRST_SEED + seed, **SCENARIOS[scenario])
    study, test = design.draw(n_rows), design.draw(_PATIENTS, random_state=1)
    rule = ELearner().fit(study.X, study.y, treatment=study.treatment)
    low, high = rule.effect_intervals(test.X)
    margins = []
    for answer, truth in zip(_answers(rule, test.X), test.effects, strict=True):
        margin = answer["margin"]
        true_margin = truth[int(answer["recommended"])] - truth[int(margin["runner_up"])]
        margins.append(margin["ci_low"] <= true_margin <= margin["ci_high"])
    # The treatment-free effect has mean zero, so a rule's value is its mean effect.
    many = design.draw(50_000, random_state=2)
    true_value = many.effects.max(axis=1).mean() - many.regret(rule.predict(many.X))
    value = rule.evaluation_.value
    return [
        np.mean((low <= test.effects) & (test.effects <= high)),
        np.mean(margins),
        value.ci_low <= true_value <= value.ci_high,
    ]


def _answers(rule: ELearner, X: Floats, exclude: tuple[int, ...] = ()) -> list:
    names = [each.name for each in rule.model_.document.covariates]
    patients = [dict(zip(names, row, strict=True)) for row in X]
    return rule.model_.recommend_many(patients, exclude=[exclude] * len(patients))


def _widths(seed: int) -> tuple[float, float]:
    study, test = PAPER_CELLS[2].draw(seed)
    rule = ELearner().fit(study.X, study.y, treatment=study.treatment)
    # With one of arms 1 and 2 excluded, the margin is the other's contrast with arm 0.
    answers = [each for arm in (1, 2) for each in _answers(rule, test.X, exclude=(arm,))]
    ours = np.mean([each["margin"]["ci_high"] - each["margin"]["ci_low"] for each in answers])
    return ours, peer_contrasts("LinearDML", study, test.X)[1].mean()


def _conclusion(scenario: str, n_rows: int, lead: float, seed: int) -> str:
    study = OneBestArm(PaperDesign(seed=FIRST_SEED + seed, **SCENARIOS[scenario]), lead).draw(
        n_rows
    )
    rule = ELearner().fit(study.X, study.y, treatment=study.treatment)
    return rule.evaluation_.conclusion
