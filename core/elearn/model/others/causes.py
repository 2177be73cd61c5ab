"""Competing causes are fitted one by one, so their risks are held to a sum of less than one."""

from collections.abc import Sequence

import numpy as np

from elearn.effects.rule import Spread
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Indices

_FREE = 0.9  # a convention: the share of the room that the causes may fill unhindered


class Room:
    """What the event's own risk leaves for the competing causes."""

    def __init__(self, main: Scorer, most: float, causes: Sequence[Scorer]) -> None:
        """`most` is the main outcome of a patient who never has the event."""
        self._main, self._most, self._causes = main, most, causes
        self._last: tuple[Floats, Floats] | None = None

    def factor(self, design: Floats) -> Floats:
        """(n, K): it scales every cause's risk, so that their sum nears the room on a hyperbola."""
        if (last := self._last) and np.array_equal(last[0], design):  # each cause asks in turn
            return last[1]
        room = _risks(self._main, design) / self._most
        filled = np.sum([_risks(each, design) for each in self._causes], axis=0) / room
        beyond = np.maximum(filled - _FREE, 0.0)
        factor = 1 - beyond**2 / (beyond + 1 - _FREE) / filled
        self._last = design.copy(), factor
        return np.asarray(factor)


class CauseRule:
    """One cause's rule within the room. Its intervals move with it, and keep their width."""

    def __init__(self, alone: Scorer, room: Room) -> None:
        self._alone, self._room = alone, room
        self.degrees_of_freedom = alone.degrees_of_freedom

    def means(self, design: Floats) -> Floats:
        return _risks(self._alone, design) * self._room.factor(design)

    def scores(self, design: Floats) -> Floats:
        return self._alone.scores(design) + self._shift(design)

    def spread(self, design: Floats) -> Spread:
        spread = self._alone.spread(design)
        assert spread is not None
        return Spread(spread.center + self._shift(design), spread.covariance)

    def mean_spread(self, designs: Floats) -> Spread:
        return self.spread(designs.mean(axis=1))

    def covariance_of_means(self, design: Floats) -> Floats | None:
        return self._alone.outcome_covariance(design)

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        shift, rows = self._shift(design), np.arange(len(design))
        parts = self._alone.sign * self._alone.shares(design, first, second)
        parts[:, 0] += shift[rows, first] - shift[rows, second]
        return parts

    def _shift(self, design: Floats) -> Floats:
        if ((factor := self._room.factor(design)) == 1).all():
            return np.zeros_like(factor)
        moved = _risks(self._alone, design) * (factor - 1)
        return np.asarray(moved - moved.mean(axis=1, keepdims=True))


def _risks(scorer: Scorer, design: Floats) -> Floats:
    expected = scorer.expected_outcomes(design, scorer.scores(design))
    assert expected is not None
    return np.maximum(expected, 1e-12)
