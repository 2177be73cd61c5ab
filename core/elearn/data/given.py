"""The data as a caller passed it to `fit`, `score`, `evaluate` or `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from elearn.data.alignment import check_aligned
from elearn.data.weights import read_weights
from elearn.display import Display
from elearn.errors import invalid
from elearn.features.covariates import Readings
from elearn.features.frame import as_frame
from elearn.numerics.arrays import Floats
from elearn.results import Notice

_BY_ROW = (
    *("X", "y", "treatment", "event", "competing", "start", "exposure"),
    *("patient_id", "cluster", "site", "sample_weight", "folds"),
    *("propensities", "variances", "subgroup_columns"),
)


@dataclass(frozen=True)
class Given:
    """`Learner.fit` explains each argument. Every way in reads its data through one of these."""

    X: Any
    y: Any
    _: KW_ONLY
    treatment: Any
    event: Any = None
    competing: Any = None
    start: Any = None
    exposure: Any = None
    patient_id: Any = None
    cluster: Any = None
    site: Any = None
    sample_weight: Any = None
    folds: Any = None
    adjust_for: Sequence[str] | None = None
    propensities: Any = None
    variances: Any = None
    subgroup_columns: Any = None
    other_outcomes: Sequence[Mapping[str, Any]] | None = None
    value_labels: Mapping[str, Mapping[Any, Any]] | None = None
    readings: Readings | None = None
    outcome_unit: str | None = None
    display: Display = field(default_factory=Display)
    check_values: bool = True

    @cached_property
    def alignment_notices(self) -> list[Notice]:
        """Raises where pandas indexes pair the rows otherwise than their positions do."""
        return check_aligned(**{name: getattr(self, name) for name in _BY_ROW})

    @cached_property
    def frame(self) -> pl.DataFrame:
        if not (frame := as_frame(self.X)).height:
            raise invalid("no_data", "X has no rows or no columns.", parameter="covariates")
        return frame

    @property
    def n_rows(self) -> int:
        return self.frame.height

    @cached_property
    def weight(self) -> Floats:
        """(rows,): zero for a row that is no part of the study."""
        return read_weights(self.sample_weight, self.n_rows)


def column_name(column: Any) -> str | None:
    """A pandas or Polars series' name."""
    name = getattr(column, "name", None)
    return name if isinstance(name, str) and name else None
