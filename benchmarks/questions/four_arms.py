"""How often the verdict says that personalizing pays, in four arms where it does not."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.questions.simulations import FIRST_SEED
from benchmarks.running import against, print_table, replicate
from elearn import ELearner
from elearn.numerics.arrays import Floats
from elearn.simulation import PaperDesign

_N_ROWS = 800


class NoGain(NamedTuple):
    """The arms' effects from two covariates (n, 1). Net of `costs`, one arm is never beaten."""

    effects: Callable[[Floats, Floats], Floats]
    costs: dict[int, float] | None = None
    has_faults: bool = False


DESIGNS = {
    "Equal arms": NoGain(lambda x, _: np.zeros(4)),
    "Equal arms, both faults": NoGain(lambda x, _: np.zeros(4), has_faults=True),
    "Effects vary, but one arm is always best": NoGain(
        lambda x, z: np.hstack([0 * x, -np.maximum(x, 0), -np.maximum(z, 0), 0 * x - 0.1]) / 2
    ),
    "Costs cancel the arms' differences": NoGain(
        lambda x, _: np.array([0, 1, 0.5, 0.2]), {1: 1, 2: 0.5, 3: 0.2}
    ),
    "A cost sinks the best arm, both faults": NoGain(
        lambda x, _: np.array([0, 1, 0.3, 0.35]), {1: 0.8}, has_faults=True
    ),
    "Effects vary, but never repay the cost": NoGain(
        lambda x, z: np.hstack([0 * x, np.tanh(2 * x), np.tanh(2 * z), 0 * x]) / 2, {1: 0.5, 2: 0.5}
    ),
}


def print_false_gains(datasets: int, jobs: int) -> None:
    def rows() -> Iterator[list[str]]:
        for name in DESIGNS:
            claims = replicate(partial(_conclusion, name), datasets, jobs)
            gains, losses = (np.mean(claims == each) for each in ("gain", "loss"))
            yield [name, against("5%", is_met=gains <= 0.05), f"{gains:.1%}", f"{losses:.1%}"]

    print_table(
        f"Verdicts on {_N_ROWS} patients in four confounded arms, over {datasets} datasets.",
        ["Design", "Target", "Gain", "Loss (no target)"],
        rows(),
    )


def _conclusion(name: str, index: int) -> str:
    effects, costs, has_faults = DESIGNS[name]
    faults = dict.fromkeys(["heteroscedastic", "misspecified_treatment_free"], has_faults)
    study = PaperDesign(n_arms=4, seed=FIRST_SEED + index, **faults).draw(_N_ROWS)
    change = effects(study.X[:, :1], study.X[:, 1:2]) - study.effects
    y = study.y + change[np.arange(_N_ROWS), study.treatment]
    return ELearner(costs=costs).fit(study.X, y, treatment=study.treatment).evaluation_.conclusion
