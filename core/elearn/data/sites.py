"""Hospitals or trials, as a few columns that adjust for any number of them.

The largest sites get a level each. Where the sites also differ in the arms that they give, each
row gets its site's log odds of every arm. Sites with the same odds treat alike, so adjusting for
those removes confounding by site (Arkhangelsky and Imbens, 2024).
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from scipy.special import chdtrc

from elearn.data.arms import Arms
from elearn.data.inputs import factorize
from elearn.errors import invalid
from elearn.features.values import label
from elearn.numerics.arrays import Floats, Indices

# Conventions. More levels would slow every model, and fewer rows say little about a site.
_MAX_LEVELS, _LEAST_FOR_A_LEVEL, _LEAST_FOR_ODDS = 24, 20, 8
_BEYOND_CHANCE = 0.01
_PRIOR_ROWS = 0.05  # leaves an arm that a site never used a propensity near zero there
_SMALLER = "(smaller sites)"


@dataclass(frozen=True)
class Sites:
    name: str
    labels: list[str]
    index: Indices  # (n,) in the study's row order

    @classmethod
    def read(cls, name: str, values: Any, n_rows: int) -> Self:
        labels, index = factorize(values, n_rows, "site")
        if len(labels) < 2:
            message = f"Every row is at the site {label(labels[0])!r}, so leave `site` out."
            raise invalid("one_site", message, parameter="site")
        return cls(name, list(map(label, labels)), index)

    def columns(self, arms: Arms, unit: Indices) -> list[pl.Series]:
        """`unit` numbers the patients or clusters, each of which was assigned its arm once."""
        sizes = np.bincount(self.index)
        has_level = np.zeros(len(sizes), dtype=bool)
        has_level[np.argsort(-sizes, kind="stable")[:_MAX_LEVELS]] = True
        has_level &= sizes >= _LEAST_FOR_A_LEVEL
        levels = pl.Series(self.name, np.where(has_level, self.labels, _SMALLER))
        columns = [levels.gather(self.index)] if has_level.any() else []
        if (~has_level).sum() > 1 and (odds := self._log_odds(arms, unit)) is not None:
            names = (f"{self.name}: log odds of {each}" for each in arms.labels[1:])
            columns += map(pl.Series, names, odds.T)
        return columns

    def _log_odds(self, arms: Arms, unit: Indices) -> Floats | None:
        """(n, K - 1) against the first arm; None where sites differ only by chance."""
        firsts = np.unique(unit, return_index=True)[1]
        is_sizeable = np.bincount(self.index[firsts], minlength=len(self.labels)) >= _LEAST_FOR_ODDS
        group = np.unique(np.where(is_sizeable[self.index], self.index, -1), return_inverse=True)[1]
        counts = np.zeros((group.max() + 1, len(arms.labels)))
        np.add.at(counts, (group[firsts], arms.index[firsts]), 1)
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum() + 1e-9
        freedom = (len(counts) - 1) * (len(arms.labels) - 1)
        if (
            not freedom
            or chdtrc(freedom, ((counts - expected) ** 2 / expected).sum()) > _BEYOND_CHANCE
        ):
            return None
        logs = np.log(counts + _PRIOR_ROWS)
        return np.asarray((logs[:, 1:] - logs[:, :1])[group])
