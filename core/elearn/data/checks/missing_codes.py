"""Numbers that stand for "not known", found by their spelling and by how they stand apart."""

from collections.abc import Iterator, Mapping

import numpy as np

from elearn.data.checks.repeated_values import repeated_outliers
from elearn.features.values import as_number, is_spreadsheet_error, label, label_key
from elearn.numerics.arrays import Floats, Indices

_NINES = {99, 999, 9999, 99999, 999999, 9999999, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99}
# Surveys count down from the nines for "refused" and "not asked", or repeat another digit.
_OTHERS = {
    *(nines - less for nines in (99, 999, 9999, 99999) for less in (1, 2, 3)),
    *(digit * ones for digit in (6, 7, 8) for ones in (11, 111, 1111, 11111)),
    *(7, 8, 9, 9.9, 9.99, 88.8, 888.8),
}
_CUSTOMARY = np.array(sorted({*_NINES, *_OTHERS, *(-each for each in _NINES | _OTHERS)}))
_CANDIDATES = np.union1d(_CUSTOMARY, range(-8, 0))
_NO_ARM = {
    *("?", "-", "unknown", "unk", "missing", "not known", "not recorded", "nan"),
    *("not assigned", "notassgn", "screen failure", "scrnfail", "not randomized", "not randomised"),
}
_NEIGHBOURS = 10
_SMALL_SHARE = 1 / 8


def likely_codes(distinct: Floats, counts: Indices) -> list[float]:
    """Among a column's sorted values, each with its number of rows."""
    if len(distinct) < 3:
        return []
    if len(distinct) == 3 and distinct.tolist() == [-1, 0, 1]:  # a scale, or a yes/no with a code
        return [-1.0] if counts[0] < _SMALL_SHARE * counts.sum() else []
    return sorted({*_customary_codes(distinct, counts), *repeated_outliers(distinct, counts)})


def likely_arm_codes(arms: Mapping[str, int]) -> list[str]:
    """Arms that are probably the patients whose arm is not known, from their sizes."""
    numbers = {arm: number for arm in arms if (number := as_number(arm)) is not None}
    rest = [each for each in numbers.values() if each >= 0 and each not in _CUSTOMARY]
    codes = [arm for arm in arms if label_key(arm) in _NO_ARM or is_spreadsheet_error(arm)]
    for arm, number in numbers.items():
        if len(arms) < 3:
            is_code = number <= -7 and number in _CUSTOMARY
        elif number < 0:  # -1, 0 and 1 is also a way to code three arms of like size
            is_centred = sorted(numbers.values()) == sorted(-each for each in numbers.values())
            is_code = not is_centred or arms[arm] < _SMALL_SHARE * sum(arms.values())
        else:
            is_code = number in _CUSTOMARY and number > 2 * max(rest, default=0)
            is_code &= number >= 9 and number > len(arms)
        if is_code:
            codes.append(arm)
    return codes


def _customary_codes(distinct: Floats, counts: Indices) -> list[float]:
    """Codes that are spelled as codes usually are, which need to stand apart less."""
    counts = counts // np.gcd.reduce(counts)  # as where each patient has four rows
    places = np.searchsorted(distinct, _CANDIDATES).clip(max=len(distinct) - 1)
    is_candidate = np.zeros(len(distinct), dtype=bool)
    is_candidate[places[distinct[places] == _CANDIDATES]] = True
    for end in (0, -1):
        is_candidate[end] |= len(distinct) > 20 and counts[end] >= 3 and _is_round(distinct[end])
    if not is_candidate.any() or len(ordinary := np.flatnonzero(~is_candidate)) < 2:
        return []
    column = _Column(distinct, counts, ordinary)
    return [*column.beyond(-1), *column.beyond(1), *column.spikes(is_candidate)]


class _Column:
    def __init__(self, distinct: Floats, counts: Indices, ordinary: Indices) -> None:
        self.distinct, self.counts, self.ordinary = distinct, counts, ordinary
        self.low, self.high = distinct[ordinary[0]], distinct[ordinary[-1]]
        self.step = np.diff(distinct[ordinary]).min()
        # More than the rarest values' counts could explain.
        self.several = max(3 * min(int(counts.min()), 10), 4)

    def beyond(self, side: int) -> Floats:
        """Walks outward from the ordinary values. Whatever lies past one code is a code too."""
        edge = int(self.ordinary[0 if side < 0 else -1])
        while 0 <= edge + side < len(self.distinct):
            if self._stands_apart(edge + side, edge):
                return self.distinct[:edge] if side < 0 else self.distinct[edge + 1 :]
            edge += side
        return self.distinct[:0]

    def spikes(self, is_candidate: np.ndarray) -> Iterator[float]:
        """A code among the values, as 999 is among triglycerides, is far commoner than they are."""
        if len(self.ordinary) < 2 * _NEIGHBOURS:
            return
        for at in np.flatnonzero(is_candidate & (self.counts >= 2 * self.several)):
            value = self.distinct[at]
            if abs(value) in _NINES or value == -9:
                near = np.abs(self.distinct - value) <= 2
                near[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1] = True
                if self.counts[at] > 3 * self.counts[near & ~is_candidate].max(initial=0):
                    yield value

    def _stands_apart(self, at: int, edge: int) -> bool:
        value, nearest, count = self.distinct[at], self.distinct[edge], self.counts[at]
        gap = abs(value - nearest)
        steps, is_far = gap / self.step, gap > (self.high - self.low) / 2
        if value < 0 <= nearest and len(self.ordinary) > 2:  # all else is positive
            if (steps > 1.5 and count >= 3) or (steps >= 10 and (value == -1 or value <= -7)):
                return True
            # A true tail would not stop short at so common a value.
            if at == 0 and self.high >= 4 and count >= max(8, 0.02 * self.counts.sum()):
                return True
        if value not in _CUSTOMARY:
            return bool(is_far and steps > 2.5 and count >= self.several)
        if is_far and steps > 2.5:
            return bool(count >= 3 or abs(value) >= 99 or len(self.ordinary) == 2)
        is_varied = len(self.ordinary) >= _NEIGHBOURS
        return bool(is_varied and abs(value) > 9 and steps > 2.5 and count >= self.several)


def _is_round(value: float) -> bool:
    """Zero, or a whole number such as 555, 1000 or -100."""
    digits = label(abs(value))
    return value == 0 or (digits.isdigit() and len(digits) > 2 and len(set(digits[1:])) == 1)
