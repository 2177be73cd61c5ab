"""Whether the intervals cover, the tests keep their size, and the verdict is right."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from benchmarks.accuracy.designs import OneBestArm
from benchmarks.running import print_table, replicate
from elearn import ELearner
from elearn.findings import AverageEffect
from elearn.numerics.arrays import Floats
from elearn.results import Estimate
from elearn.simulation import PaperDesign, Simulated

FIRST_SEED = 2000  # none of these was used to choose the methods
N_ROWS = 400


@dataclass(frozen=True)
class TwoArms:
    """Confounded by x0. `means` gives each arm's mean outcome, and `outcome` draws around one."""

    means: Callable[[Floats], Floats]
    outcome: Callable[[np.random.Generator, Floats], Floats]
    seed: int
    visits: int = 1

    def draw(self, n_rows: int, random_state: int = 0) -> Simulated:
        rng = np.random.default_rng([self.seed, 5, random_state])
        X = rng.normal(size=(n_rows, 5))
        chance, means = expit(0.5 * X[:, :1]), self.means(X)
        arm, free = 1 * (rng.random(n_rows) < chance[:, 0]), means.mean(axis=1)
        y = self.outcome(rng, means[np.arange(n_rows), arm])
        rows = np.arange(n_rows).repeat(self.visits)
        y = y[rows] + (self.visits > 1) * rng.normal(size=len(rows))
        per_arm = (means - free[:, None], free, np.hstack([1 - chance, chance]), means * np.nan)
        return Simulated(X[rows], arm[rows], y, *(each[rows] for each in per_arm))


def _paper(
    seed: int, *, faults: bool = True, lead: float | None = None
) -> PaperDesign | OneBestArm:
    paper = PaperDesign(seed=seed, heteroscedastic=faults, misspecified_treatment_free=faults)
    return paper if lead is None else OneBestArm(paper, lead)


# Each with its multiple of the number of datasets.
DESIGNS = {
    "Both faults, effects differ": (_paper, 3),
    "Both faults, arms equal": (partial(_paper, lead=0), 1),
    "Both faults, one arm leads": (partial(_paper, lead=0.3), 1),
    "Neither fault, one arm leads": (partial(_paper, faults=False, lead=0.3), 1),
    "Yes/no, one arm leads": (
        partial(
            TwoArms,
            lambda X: 0.5 * expit(X[:, :1] + X[:, 1:2] - 1) + np.array([0, 0.05]),
            lambda rng, mean: 1.0 * (rng.random(len(mean)) < mean),
        ),
        1,
    ),
    "Weights and repeats, one arm leads": (
        partial(
            TwoArms,
            lambda X: X[:, :1] + X[:, 1:2] ** 2 + np.array([0, 0.2]),
            lambda rng, mean: rng.normal(mean),
            visits=2,
        ),
        3,
    ),
    "Skewed counts, one arm better by a tenth": (
        partial(
            TwoArms,
            lambda X: np.exp(1 + X[:, :1] + 0.5 * X[:, 1:2]) * np.array([1, 1.1]),
            lambda rng, mean: 1.0 * rng.poisson(mean * rng.gamma(2, 0.5, len(mean))),
        ),
        3,
    ),
}


def print_honesty(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[object]]:
        for name, (_, multiple) in DESIGNS.items():
            found = replicate(partial(_one_dataset, name), datasets * multiple, jobs)
            yield [name, len(found), *(f"{each:.3f}" for each in found.mean(axis=0))]

    covering = [f"{each} covers" for each in ("Average", "Subgroup", "Value", "Gain")]
    claims = ["Heterogeneity", "Interaction", "Verdict: gain", "Verdict: loss"]
    print_table(f"With {N_ROWS} patients.", ["Design", "Datasets", *covering, *claims], rows())


class Replication(NamedTuple):
    """A rule, its study, many new patients, and the rule's true value and gain on those."""

    rule: ELearner
    study: Simulated
    many: Simulated
    value: float
    gain: float


def replication(design: PaperDesign | OneBestArm | TwoArms, index: int) -> Replication:
    study, many = design.draw(N_ROWS), design.draw(20_000, random_state=2)
    known = {}
    if (visits := len(study.y) // N_ROWS) > 1:
        weight = np.random.default_rng(index).lognormal(0, 0.5, N_ROWS).repeat(visits)
        known = {"patient_id": np.arange(N_ROWS).repeat(visits), "sample_weight": weight}
    rule = ELearner(subgroups=[0, 3]).fit(study.X, study.y, treatment=study.treatment, **known)
    effect = many.effects[np.arange(len(many.y)), rule.predict(many.X)].mean()
    # The paper's treatment-free effect has mean zero, and too long a tail to average.
    level = many.treatment_free_effect.mean() if isinstance(design, TwoArms) else 0.0
    return Replication(rule, study, many, level + effect, effect - many.effects.mean(axis=0).max())


def _one_dataset(name: str, index: int) -> list[float]:
    rule, study, many, value, gain = replication(DESIGNS[name][0](FIRST_SEED + index), index)
    cuts = np.quantile(study.X[:, 0], [1 / 3, 2 / 3])
    third, levels = np.searchsorted(cuts, many.X[:, 0]), rule.subgroups_[0].levels
    evaluation = rule.evaluation_
    return [
        np.mean([_covers_effect(each, many.effects) for each in rule.average_effects_]),
        np.mean(
            [
                _covers_effect(each, many.effects[third == at])
                for at, own in enumerate(levels)
                for each in own.effects
            ]
        ),
        covers(evaluation.value, value),
        covers(evaluation.gain_over_best_fixed, gain),
        rule.heterogeneity_.p_value < 0.05,
        min(each.adjusted_p_value for each in rule.subgroups_) < 0.05,
        evaluation.conclusion == "gain",
        evaluation.conclusion == "loss",
    ]


def _covers_effect(found: AverageEffect, effects: Floats) -> bool:
    return covers(found, (effects[:, int(found.treatment)] - effects[:, 0]).mean())


def covers(interval: Estimate | AverageEffect, truth: float) -> bool:
    return interval.ci_low - 1e-9 <= truth <= interval.ci_high + 1e-9
