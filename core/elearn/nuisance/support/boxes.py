"""Searches binned columns for a box of rows in which hardly anybody received an arm."""

from typing import NamedTuple

import numpy as np

from elearn.nuisance.support.bins import Bins
from elearn.numerics.arrays import Floats, Indices, Mask

_MAX_BOUNDS = 3
# The log likelihood ratio that a box needs: this, and the log of the cuts tried for each bound.
_EVIDENCE = 5.0
_DISTINCT_CUTS = 128


class Cut(NamedTuple):
    column: int
    bin: int
    is_above: bool


class BoxSearch:
    """Peels toward the rows that lack the arm, then moves each bound to its best place.

    Each row counts by its `mass`. `usual` is its chance of the arm if there were no gap.
    """

    def __init__(
        self, bins: Bins, mass: Floats, received: Mask, usual: Floats | float, rare: float
    ) -> None:
        self._bins, self._mass, self._received, self._rare = bins, mass.copy(), received, rare
        # A box gains from rows until twice the rare share of them received the arm.
        self._reward = 1 - received / (2 * rare)
        usual = np.clip(usual, rare / 2, 0.99)
        self._evidence = np.log(np.where(received, rare / 2 / usual, (1 - rare / 2) / (1 - usual)))
        self._expected = np.broadcast_to(usual, len(mass))
        self._price = float(np.log(len(bins.edges) * _DISTINCT_CUTS))

    def take_box(self) -> list[Cut]:
        """The box with the most evidence, if chance cannot explain it. Its rows are set aside."""
        peeled: list[Cut] = []
        best, most = peeled, _EVIDENCE
        for _ in range(min(_MAX_BOUNDS, len(self._bins.edges))):
            peeled = [*peeled, self._peel(self._inside(peeled))]
            mass = self._mass * self._inside(peeled)
            if mass @ self._received > 0.7 * (mass @ self._expected):
                continue
            box = self._polished(peeled)
            mass = self._mass * self._inside(box)
            evidence = float(mass @ self._evidence) - self._price * len(box)
            if evidence > most and mass @ self._received <= self._rare * mass.sum():
                best, most = box, evidence
        self._mass[self._inside(best) & bool(best)] = 0.0
        return best

    def _peel(self, inside: Mask) -> Cut:
        """The cut whose side lacks the arm most clearly, against the rest of these rows."""
        mass, got = (
            self._sides(self._mass, inside),
            self._sides(self._mass * self._received, inside),
        )
        whole, all_got = max(mass[0, 0, -1], 1e-9), got[0, 0, -1]
        share = mass / whole
        return _best((all_got * share - got) / np.sqrt(np.maximum(share * (1 - share), 1e-9)))

    def _polished(self, box: list[Cut]) -> list[Cut]:
        reward = self._mass * self._reward
        for _ in range(2 * len(box) - 1):
            others = box[1:]
            box = [*others, _best(self._sides(reward, self._inside(others)))]
        return box

    def _sides(self, values: Floats, inside: Mask) -> Floats:
        """(2, columns, bins): the totals up to each bin, and above it."""
        below = self._bins.sums(values, inside).cumsum(axis=1)
        return np.array([below, below[:, -1:] - below])

    def _inside(self, box: list[Cut]) -> Mask:
        index: Indices = self._bins.index
        inside = np.ones(len(index), dtype=bool)
        for cut in box:
            inside &= (index[:, cut.column] > cut.bin) == cut.is_above
        return inside


def _best(scores: Floats) -> Cut:
    """Of cuts that hold the same rows, the widest, since nobody beyond them got the arm either."""
    widest_first = np.array([scores[0, :, ::-1], scores[1]])
    is_above, column, place = map(int, np.unravel_index(widest_first.argmax(), scores.shape))
    return Cut(column, place if is_above else scores.shape[2] - 1 - place, bool(is_above))
