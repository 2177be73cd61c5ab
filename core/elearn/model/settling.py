"""Whether a lead holds across a patient's blank values, and if not, which of them it turns on."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from elearn.features.joint.completion import Completions
from elearn.model.blanks import Averager, mixed
from elearn.model.comparisons import leads_of
from elearn.model.figures import Figures
from elearn.model.scorer import Scorer, critical_value
from elearn.numerics.arrays import Floats, Indices, Mask

# A blank is worth asking for if it moves the lead by half a standard error, and would settle the
# comparison for one patient in twenty. Of several, those within half of the strongest are named.
_MOVES = 0.5
_SETTLES = 0.05
_NEAR_THE_STRONGEST = 0.5

# Where a blank decides the choice, nearly every lead that passes only just passes, so an interval's
# whole tail would be wrong answers, and that for each rival. Blanks that move a lead may therefore
# add only this much of the tail to the chance that a rival is better: 0.5% at the level of 95%.
_SHARE_OF_THE_TAIL = 0.2


class Standing(NamedTuple):
    """Of the patients of one set of completions."""

    may_lose: Mask  # (n, K): the lead over this arm does not hold across the blanks
    decisive: Mask  # (n, filled covariates)


class Settler:
    """Only for a model with intervals."""

    def __init__(self, scorer: Scorer, averager: Averager) -> None:
        self._scorer, self._averager = scorer, averager

    def standing(
        self,
        some: Completions,
        best: Indices,
        leads: Floats,
        each: Figures | None,
        rivals: Mask,
        level: float,
    ) -> Standing:
        """`leads` (n, K, 3) are as reported, and `each` holds what they were averaged from."""
        scorer, least = self._scorer, leads[..., 1]
        if each is not None and each.leads is not None and self._averager.averages_all(some):
            filled, shift = each.leads, np.zeros_like(least)
        else:
            # The reported lead is that of training's patients who lacked the value. It must also
            # hold with the value filled in, and with the value's spread laid around the former.
            design = scorer.design(some.flat())
            spread, effects = scorer.spread(design), scorer.scores(design)
            filled = leads_of(scorer, effects, spread, some.repeated(best), level)
            across = mixed(some, filled, level)
            shift = np.minimum(leads[..., 0] - across[..., 0], 0)
            least = np.minimum(least, across[..., 1] + shift)

        estimate, low, high = np.moveaxis(filled, -1, 0)
        reach = critical_value(level, scorer.degrees_of_freedom)
        errors, lower = (high - low) / (2 * reach), low + some.repeated(shift)
        error = some.mean(errors)
        added = some.mean(_chance_of_losing(lower, errors, reach))
        added -= _chance_of_losing(some.mean(lower), error, reach)
        moved = np.sqrt(some.variance(estimate))
        moves = moved >= _MOVES * error
        is_marginal = moves & (added > _SHARE_OF_THE_TAIL * (1 - level) / 2)
        in_doubt = rivals & ((least <= 0) | is_marginal)
        decisive = np.zeros((len(best), len(some.filled)), dtype=bool)
        if not np.count_nonzero(in_doubt):
            return Standing(in_doubt, decisive)
        settled = some.mean(1.0 * ((low > 0) | (high < 0)))
        matters = moves & (settled >= _SETTLES) | (leads[..., 1] > 0)
        matters &= in_doubt
        decisive[:] = matters.any(axis=1, keepdims=True)
        if len(some.filled) > 1 and decisive.any():
            decisive &= self._strongest(some, best, np.where(matters, moved, -1).argmax(axis=1))
        return Standing(in_doubt, decisive)

    def _strongest(self, some: Completions, best: Indices, rival: Indices) -> Mask:
        """(n, filled), by how far filling each in moves its own share of the lead."""
        scorer, columns = self._scorer, [1 + at for at in some.filled]
        pair = some.repeated(best), some.repeated(rival)
        filled = reported = scorer.shares(scorer.design(some.flat()), *pair)[:, columns]
        if not self._averager.averages_all(some):
            reported = scorer.shares(self._averager.design(some), *pair)[:, columns]
        moved = np.sqrt(some.mean((filled - some.repeated(some.mean(reported))) ** 2))
        return np.asarray(moved >= _NEAR_THE_STRONGEST * moved.max(axis=1, keepdims=True))


def _chance_of_losing(low: Floats, error: Floats, reach: float) -> Floats:
    """For a lead whose interval ends at `low`, which is `reach` errors below its centre."""
    return np.asarray(ndtr(-low / (error + 1e-100) - reach))
