"""The settings in which rules are compared, and the targets for the default preset."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from benchmarks.accuracy.designs import SHAPES, OwnDesign, RareEvent
from elearn.simulation import PaperDesign, Simulated

TEST_ROWS = 5000
FIRST_SEED = 5000  # the default was developed on lower ones


@dataclass(frozen=True)
class Cell:
    name: str
    n_rows: int
    design: Callable[..., PaperDesign | OwnDesign | RareEvent]
    target: float | None = None

    def draw(self, seed: int) -> tuple[Simulated, Simulated]:
        """A training set and a test set; each seed has its own coefficients."""
        design = self.design(seed=seed)
        return design.draw(self.n_rows), design.draw(TEST_ROWS, random_state=1)


def paper_cell(n: int, p: int, k: int, *, faults: bool, target: float) -> Cell:
    design = partial(
        PaperDesign,
        n_covariates=p,
        n_arms=k,
        misspecified_treatment_free=faults,
        heteroscedastic=faults,
    )
    return Cell(f"{n}, {p}, {k}, {'both faults' if faults else 'neither'}", n, design, target)


PAPER_CELLS = [
    paper_cell(1600, 100, 3, faults=True, target=0.09),
    paper_cell(1600, 10, 7, faults=True, target=0.26),
    paper_cell(1600, 10, 3, faults=True, target=0.065),
    paper_cell(400, 10, 3, faults=True, target=0.17),
    paper_cell(100, 10, 2, faults=True, target=0.29),
    paper_cell(400, 10, 3, faults=False, target=0.12),
]
OWN_CELLS = [
    *(Cell(f"800, 10, 3, {shape}", 800, partial(OwnDesign, shape)) for shape in SHAPES),
    Cell("1600, 10, 2, rare event", 1600, RareEvent, 0.20),
]
