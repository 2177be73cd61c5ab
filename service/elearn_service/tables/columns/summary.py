"""A typed column and its profile."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from elearn.features.schema import ColumnReading
from elearn.features.values import label
from elearn_service.tables.columns.categories import commonest_first
from elearn_service.tables.columns.spellings import Tally, tally
from elearn_service.tables.profile import Caution, Cell, ColumnProfile, ColumnType, Level
from elearn_service.tables.raw import RawColumn

MAX_LEVELS_SHOWN = 20


@dataclass
class Typed:
    """`reading` holds the fields of a `ColumnReading` that typing has settled."""

    values: pl.Series
    type: ColumnType
    caution: Caution | None = None
    non_numeric_cells: list[Cell] = field(default_factory=list)
    value_labels: dict[str, str] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    respelled: str | None = None

    @cached_property
    def present(self) -> np.ndarray:
        """A numeric column without its nulls."""
        return (self.values.drop_nulls() if self.values.has_nulls() else self.values).to_numpy()

    @cached_property
    def ordered(self) -> np.ndarray:
        return np.sort(self.present)

    @cached_property
    def distinct(self) -> np.ndarray:
        ordered = self.ordered
        return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])

    @cached_property
    def counts(self) -> np.ndarray:
        """The rows of each distinct number."""
        return np.diff(np.searchsorted(self.ordered, self.distinct), append=len(self.ordered))

    @cached_property
    def levels(self) -> Tally:
        """Empty for text and dates, and for numbers with many values."""
        if self.type != "numeric":
            return tally(self.values) if self.type == "categorical" else {}
        if len(self.distinct) > MAX_LEVELS_SHOWN:
            return {}
        return dict(zip(map(label, self.distinct.tolist()), self.counts.tolist(), strict=True))


def summarize(column: RawColumn, typed: Typed, missing_words: Mapping[str, int]) -> ColumnProfile:
    values, levels = typed.values, typed.levels
    spread = {}
    if typed.type == "numeric":
        n_distinct, ordered = len(typed.distinct), typed.ordered
        shown = sorted(levels, key=lambda level: -levels[level])
        if n_distinct:
            middle = ordered[[(len(ordered) - 1) // 2, len(ordered) // 2]]
            spread = {"minimum": ordered[0], "median": (middle / 2).sum(), "maximum": ordered[-1]}
    else:
        n_distinct = values.n_unique() - values.has_nulls()
        shown = commonest_first(levels)[:MAX_LEVELS_SHOWN]
    reading = ColumnReading(**typed.reading) if any(typed.reading.values()) else None
    return ColumnProfile(
        name=column.name,
        type=typed.type,
        n_missing=values.null_count(),
        n_distinct=n_distinct,
        **{name: float(value) for name, value in spread.items()},
        levels=[Level(label=level, n_rows=levels[level]) for level in shown],
        description=column.description,
        value_labels=typed.value_labels,
        missing_values=dict(missing_words),
        non_numeric_cells=typed.non_numeric_cells,
        caution=typed.caution,
        reading=reading,
        respelled=typed.respelled,
    )
