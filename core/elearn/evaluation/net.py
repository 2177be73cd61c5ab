"""Several outcomes as one: the main outcome plus each trade-off times another.

AIPW scores are linear in the outcome and its model, so the net outcome is evaluated like any other,
and its intervals hold the outcomes' covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.traits import OutcomeTraits
from elearn.evaluation.means import EVERY_ROW, Rows, mean_and_covariance
from elearn.evaluation.scores import Scores
from elearn.nuisance.fits import Nuisances, OutcomeFit
from elearn.numerics.arrays import Floats
from elearn.numerics.sentences import listed
from elearn.outcome_results import DeclaredOutcome


class NetOutcome(DeclaredOutcome):
    """Has the main outcome's units, but neither its bounds nor its ratios. It is never stored."""

    main: DeclaredOutcome
    others: list[str]

    @property
    def is_probability(self) -> bool:
        return self.main.is_probability

    @property
    def subject(self) -> str:
        others = listed(list(map(repr, self.others)))
        return f"the net outcome, which weighs {others} against {self.main.subject},"

    def level(self, mean: float) -> str:
        """A sum of probabilities is no probability, and may pass 100%."""
        return self.amount(mean)


class Part(NamedTuple):
    """Another outcome, on the main one's rows."""

    name: str
    tradeoff: float
    scores: Scores
    rows: Rows  # where those rows are in its own sample

    @classmethod
    def of(cls, name: str, tradeoff: float, own: Scores, main: Scores) -> Self:
        sample, traits, variance = own.sample, own.sample.traits, own.nuisances.variance
        rows = places_in(sample, main.sample)
        means, outcome = own.nuisances.outcome.held_out[rows], sample.outcome[rows]
        if traits.selection is not None:  # its own late entry has given it other weights
            expected = main.sample.received(means)
            outcome = expected + (outcome - expected) * sample.weight[rows] / main.sample.weight
        aligned = replace(
            main.sample,
            outcome=outcome,
            center=sample.center,
            scale=sample.scale,
            costs=sample.costs,
            traits=OutcomeTraits(
                declared=traits.declared, recorded=Observations(traits.recorded.values[rows])
            ),
        )
        nuisances = Nuisances(
            main.nuisances.propensity,
            OutcomeFit(means, None),
            None if variance is None else variance[rows],
        )
        return cls(name, tradeoff, Scores(aligned, nuisances), rows)


def places_in(wider: Sample, sample: Sample) -> Rows:
    """Where each of `sample`'s rows is in a sample that has them all."""
    if wider.source_rows is sample.source_rows:
        return EVERY_ROW
    order = np.argsort(wider.source_rows)
    return order[np.searchsorted(wider.source_rows, sample.source_rows, sorter=order)]


@dataclass(frozen=True)
class Weighing:
    """A table is (n, K) in its outcome's standard units, in which larger is better."""

    main: Scores
    parts: Sequence[Part] = ()

    def worth(self, part: Part) -> float:
        """One of its standard units in the main outcome's, at a trade-off of one."""
        return abs(part.scores.sample.scale / self.main.sample.scale)

    @property
    def is_net(self) -> bool:
        """Whether another outcome moves the choice."""
        return any(part.tradeoff for part in self.parts)

    def total(self, main: Floats, others: Sequence[Floats]) -> Floats:
        """From a table for each part, on the main outcome's rows."""
        for part, table in zip(self.parts, others, strict=True):
            if part.tradeoff:
                main = main + part.tradeoff * self.worth(part) * table
        return main

    @cached_property
    def net(self) -> Scores:
        if not self.is_net:
            return self.main
        sample, nuisances, parts = self.main.sample, self.main.nuisances, self.parts
        declared, own = sample.traits.declared, [part.scores.sample for part in parts]
        outcome = self.total(sample.outcome, [each.outcome for each in own])
        center = sample.center + sum(
            part.tradeoff * np.sign(sample.scale * each.scale) * each.center
            for part, each in zip(parts, own, strict=True)
        )
        traits = OutcomeTraits(
            declared=NetOutcome(
                kind="numeric",
                direction=declared.direction,
                unit=declared.unit,
                main=declared,
                others=[part.name for part in parts if part.tradeoff],
            ),
            recorded=Observations(center + sample.scale * outcome),
        )
        means = [part.scores.nuisances.outcome.held_out for part in parts]
        fit = OutcomeFit(self.total(nuisances.outcome.held_out, means), None)
        return Scores(
            replace(sample, outcome=outcome, center=float(center), traits=traits),
            Nuisances(nuisances.propensity, fit, self._variance()),
        )

    def covariance(self) -> Floats:
        """Of every outcome's mean under every arm, in their own units, from the stacked residuals.

        The main outcome's arms come first.
        """
        every = [self.main, *(part.scores for part in self.parts)]
        noise = [e.sample.scale * (e.plain - e.nuisances.outcome.held_out) for e in every]
        return mean_and_covariance(self.main.sample, np.hstack(noise), EVERY_ROW)[1]

    def _variance(self) -> Floats | None:
        """Only what damping needs: a bounded outcome adds noise, but no wild rows."""
        weighed = [(part.tradeoff * self.worth(part), part.scores) for part in self.parts]
        total: Floats | float = 0.0
        for weight, scores in [(1.0, self.main), *weighed]:
            variance = None if scores.sample.traits.bounds else scores.nuisances.variance
            total = total + weight**2 * (1.0 if variance is None else variance)
        return total if isinstance(total, np.ndarray) else None
