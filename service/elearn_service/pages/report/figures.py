"""What each of the report's plots shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from elearn.findings import AverageEffect, Subgroup, SummaryLeaf
from elearn.results import ArmOverlap, Balance, Coefficient, ResidualBin, VarianceDriver
from elearn_service.pages.report.axes import Axis, Interval

MOST_TERMS = 15
FEWEST_PATIENTS = 5  # a point for fewer would come close to being one patient's record
_ARMS_ACROSS = 4


@dataclass(frozen=True)
class CoefficientFigure:
    """Each row is one term's coefficients, by arm. The intercept comes first."""

    rows: list[list[Coefficient]]
    largest: list[list[Coefficient]]
    panels: list[range]
    axis: Axis


class Bar(NamedTuple):
    """One bin of a mirrored histogram. Heights are shares of the tallest bar."""

    start: float
    width: float
    received: float
    others: float


class Branch(NamedTuple):
    """One line of a tree. It has a `leaf` where it is the last condition of one."""

    depth: int
    condition: str
    leaf: SummaryLeaf | None


def branches(leaves: Sequence[SummaryLeaf]) -> Iterator[Branch]:
    """Conditions that a leaf shares with the one before it are written once."""
    above: list[str] = []
    for leaf in leaves:
        last = len(leaf.conditions) - 1
        for depth, condition in enumerate(leaf.conditions):
            if depth == last or leaf.conditions[: depth + 1] != above[: depth + 1]:
                yield Branch(depth, condition, leaf if depth == last else None)
        above = leaf.conditions[:-1]


def excludes_zero(interval: Interval) -> bool:
    return interval.ci_low > 0 or interval.ci_high < 0


def subgroup_effects(subgroups: Sequence[Subgroup]) -> list[AverageEffect]:
    return [effect for each in subgroups for level in each.levels for effect in level.effects]


def coefficient_figure(coefficients: list[Coefficient], n_arms: int) -> CoefficientFigure:
    rows = [list(row) for _, row in groupby(coefficients, attrgetter("covariate", "term"))]
    by_size = sorted(rows[1:], key=lambda row: -max(abs(each.standardized) for each in row))
    largest = [rows[0], *by_size[:MOST_TERMS]]
    ends = attrgetter("standardized", "standardized_ci_low", "standardized_ci_high")
    values = [end for row in largest for each in row for end in ends(each)]
    arms = range(n_arms)
    return CoefficientFigure(
        rows=rows,
        largest=largest,
        panels=[arms[start : start + _ARMS_ACROSS] for start in arms[::_ARMS_ACROSS]],
        axis=Axis.covering([0.0, *values], most_ticks=5),
    )


def overlap_bars(arm: ArmOverlap) -> list[Bar]:
    """Each group is scaled to its own size, so that a small arm is as visible as the rest."""
    received, others = (
        [count / (sum(counts) or 1) for count in counts]
        for counts in (arm.histogram_received, arm.histogram_others)
    )
    tallest = max([*received, *others], default=0) or 1
    return [
        Bar(at / len(received), 1 / len(received), above / tallest, below / tallest)
        for at, (above, below) in enumerate(zip(received, others, strict=False))
    ]


def least_balanced(balance: list[Balance]) -> list[Balance]:
    return sorted(balance, key=lambda each: -max(each.before, each.after))[:MOST_TERMS]


def residual_points(driver: VarianceDriver) -> list[ResidualBin]:
    return [each for each in driver.bins if each.n_rows >= FEWEST_PATIENTS]
