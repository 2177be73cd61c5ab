"""A column of sampling weights. A row of zero weight is no part of the study."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from elearn.errors import invalid
from elearn_service.studies.outcome import require_numbers
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.wording import counted, quote


class Weights:
    """Without a column's name, every row counts alike."""

    def __init__(
        self, table: pl.DataFrame, profiles: dict[str, ColumnProfile], name: str | None
    ) -> None:
        self._column = None
        self.enrolled = pl.repeat(True, table.height, eager=True)
        if name is None:
            return
        self._column = require_numbers(table[name], profiles[name], "weight")
        self.enrolled = self._column.ne_missing(0)
        if not self.enrolled.any():
            message = f"The weight {quote(name)} is zero in every row."
            raise invalid("invalid_weight", message, parameter="weight", column=name)

    def of(self, used: pl.Series) -> NDArray[np.float64] | None:
        """The weights of the rows that are used, where none may be missing or negative."""
        if self._column is None:
            return None
        if len(bad_rows := (used & (self._column < 0).fill_null(True)).arg_true()):
            name, row = self._column.name, bad_rows[0] + 1
            message = (
                f"The weight {quote(name)} is missing or negative in "
                f"{counted(len(bad_rows), 'row')}, first in row {row}. Give 0 to leave a row out."
            )
            raise invalid("invalid_weight", message, parameter="weight", column=name, row=row)
        return self._column.filter(used).to_numpy()
