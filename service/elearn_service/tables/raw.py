"""What a format's reader is given, and what it hands on to be typed."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from elearn.codes import Code
from elearn_service.tables.limits import TableLimits
from elearn_service.tables.options import ReadOptions
from elearn_service.tables.profile import Detected, TableNotice


@dataclass
class Reading:
    """One file being read, and the warnings so far."""

    options: ReadOptions
    limits: TableLimits
    scratch: Path
    warnings: list[TableNotice] = field(default_factory=list)

    def warn(self, code: Code, message: str, column: str | None = None) -> None:
        self.warnings.append(TableNotice(code=code, message=message, column=column))


@dataclass
class RawColumn:
    """Cells are numbers, or trimmed strings with null for a blank. The name may be blank."""

    name: str
    cells: pl.Series
    description: str | None = None
    value_labels: dict[str, str] = field(default_factory=dict)
    # What the file itself declares. The upload's codes are added to these before typing.
    missing_values: list[str] = field(default_factory=list)
    missing_ranges: list[tuple[float | None, float | None]] = field(default_factory=list)
    unit: str | None = None
    is_factor: bool = False
    blank: str | None = None  # what the upload says that a blank means


@dataclass
class RawTable:
    columns: list[RawColumn]
    detected: Detected
